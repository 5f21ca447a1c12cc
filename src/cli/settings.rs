//! The flags that override a rig's settings.

use std::ops::RangeInclusive;

use crate::rig::amend::{Amendment, Place};
use crate::rig::analysis::{self, Lag, Nonlinear, Offsets, Solver, WaveSpeed, Written};
use crate::rig::section::choose;
use crate::rig::{DENSITY_KG_M3, Rig, RigError, Species};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Analysis")]
pub struct SettingArgs {
    /// mouse, rat, rabbit, dog, pig, sheep or human; it sets the filter's width
    #[arg(long, value_parser = one_of("species", &Species::ALL))]
    pub species: Option<Species>,
    /// The density of blood [default: 1050]
    #[arg(long, value_name = "KG_PER_M3", value_parser = within(DENSITY_KG_M3))]
    density: Option<f64>,
    /// The wave speed that separates the waves: auto, a number, or pu_loop, pu_loop_detrended,
    /// sum_of_squares, sum_of_squares_area, lnd_u, qa, lnd_p, foot_to_foot, moens_korteweg
    #[arg(long, value_name = "METHOD|M_PER_S")]
    wave_speed: Option<WaveSpeed>,
    /// Keep the baseline's wave speed once a baseline is set
    #[arg(long)]
    hold_wave_speed: bool,
    /// Remove this lag of flow behind pressure, or the estimated one [default: off]
    #[arg(long, value_name = "off|auto|MS", allow_negative_numbers = true)]
    lag: Option<Lag>,
    /// The width of the smoothing filter [default: by species]
    #[arg(long, value_name = "MS", value_parser = within(analysis::FILTER_MS))]
    filter_ms: Option<f64>,
    /// Remove mains hum at this frequency: 50 or 60
    #[arg(long, visible_alias = "notch", value_name = "HZ", value_parser = within(45.0..=65.0))]
    notch_hz: Option<f64>,
    /// The undisturbed pressure Pud, such as the plateau after an arrest [default: 11]
    #[arg(long, visible_alias = "pud", value_name = "MMHG", allow_negative_numbers = true, value_parser = within(analysis::UNDISTURBED_MMHG))]
    undisturbed_mmhg: Option<f64>,
    /// Where the separated pressures start: potential, diastolic, half_diastolic or zero_mean
    #[arg(long, value_name = "KIND", value_parser = name_of("offsets", &Offsets::ALL))]
    offsets: Option<String>,
    /// Separate non-linearly, with this coefficient of the tube law or a fitted one [default: off]
    #[arg(long, value_name = "off|fit|B")]
    nonlinear: Option<Nonlinear>,
    /// How many good beats the ensemble averages [default: 10]
    #[arg(long, value_name = "N", value_parser = within(analysis::ENSEMBLE_BEATS))]
    ensemble_beats: Option<usize>,
    /// How many good beats the propagation coefficient averages [default: 30]
    #[arg(long, value_name = "N", value_parser = within(analysis::WINDOW_BEATS))]
    window_beats: Option<usize>,
    /// For propagation: best_fit, exact, published, four_transducer, three_point or apparent
    #[arg(long, value_parser = name_of("solver", &Solver::ALL))]
    solver: Option<String>,
}

/// A flag's parser for a number in a range.
pub fn within<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: std::str::FromStr + PartialOrd + std::fmt::Display + Clone,
{
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("give a number from {} to {}", range.start(), range.end()))
    }
}

/// A flag's parser for one of the named choices.
pub fn one_of<T: Clone>(
    what: &'static str,
    choices: &'static [(&str, T)],
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| choose(what, text, choices)
}

fn name_of<T: Clone>(
    what: &'static str,
    choices: &'static [(&str, T)],
) -> impl Fn(&str) -> Result<String, String> + Clone {
    move |text| choose(what, text, choices).map(|_| text.to_owned())
}

impl SettingArgs {
    /// The rig with the flags written into its text, so that a session records them.
    pub fn apply(&self, rig: Rig) -> Result<Rig, RigError> {
        let count = |count: Option<usize>| count.map(|count| (count as i64).into());
        let subject =
            [("species", self.species.map(|s| s.name().into())), ("density_kg_m3", self.density.map(Into::into))];
        let per_site = [
            ("wave_speed", self.wave_speed.map(|setting| Written::from(setting).into())),
            ("lag", self.lag.map(|setting| Written::from(setting).into())),
            ("nonlinear", self.nonlinear.map(|setting| Written::from(setting).into())),
        ];
        let analysis = [
            ("hold_wave_speed", self.hold_wave_speed.then(|| true.into())),
            ("filter_ms", self.filter_ms.map(Into::into)),
            ("notch_hz", self.notch_hz.map(Into::into)),
            ("undisturbed_mmhg", self.undisturbed_mmhg.map(Into::into)),
            ("offsets", self.offsets.as_ref().map(Into::into)),
            ("ensemble_beats", count(self.ensemble_beats)),
            ("window_beats", count(self.window_beats)),
            ("solver", self.solver.as_ref().map(Into::into)),
        ];

        let mut amendments = Vec::new();
        for (table, settings) in [("subject", &subject[..]), ("analysis", &per_site), ("analysis", &analysis)] {
            let given = settings.iter().filter(|(_, value)| value.is_some()).cloned();
            amendments.extend(given.map(|(key, value)| Amendment { place: Place::Table(table), key, value }));
        }
        // A flag outranks a site's own setting.
        for (key, _) in per_site.iter().filter(|(_, value)| value.is_some()) {
            amendments.extend((0..rig.sites.len()).map(|site| Amendment {
                place: Place::Nth("site", site),
                key,
                value: None,
            }));
        }
        if amendments.is_empty() { Ok(rig) } else { rig.amend(&amendments) }
    }
}
