//! The `[analysis]` table: the settings of the methods.

use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::section::{Section, as_number, choose};
use super::{RigError, Species};

pub const FILTER_MS: RangeInclusive<f64> = 0.2..=200.0;
pub const WINDOW_BEATS: RangeInclusive<usize> = 1..=1000;
pub const ENSEMBLE_BEATS: RangeInclusive<usize> = 1..=100;
pub const UNDISTURBED_MMHG: RangeInclusive<f64> = -20.0..=100.0;
pub const LAG_MS: RangeInclusive<f64> = -100.0..=100.0;
pub const WAVE_SPEED_M_S: RangeInclusive<f64> = 0.1..=100.0;

/// The settings in force, under their keys in the rig file.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Analysis {
    pub filter_ms: f64,
    pub filter_order: usize,
    pub notch_hz: Option<f64>,
    pub ensemble_beats: usize,
    pub window_beats: usize,
    pub harmonics: usize,
    pub solver: Solver,
    pub lag: Lag,
    pub wave_speed: WaveSpeed,
    pub hold_wave_speed: bool,
    pub undisturbed_mmhg: f64,
    pub offsets: Offsets,
    pub nonlinear: Nonlinear,
    pub kautz_poles: KautzPoles,
}

/// How the propagation coefficient is solved for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Solver {
    BestFit,
    Exact,
    Published,
    FourTransducer,
    ThreePoint,
    Apparent,
}

impl Solver {
    pub const ALL: [(&'static str, Self); 6] = [
        ("best_fit", Self::BestFit),
        ("exact", Self::Exact),
        ("published", Self::Published),
        ("four_transducer", Self::FourTransducer),
        ("three_point", Self::ThreePoint),
        ("apparent", Self::Apparent),
    ];
}

/// Where the separated pressures start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Offsets {
    /// Wave potential: P = Pud + P₊ + P₋.
    Potential,
    /// Both parts start each beat at the end-diastolic pressure.
    Diastolic,
    /// Both start at half of it.
    HalfDiastolic,
    /// Both have zero mean.
    ZeroMean,
}

impl Offsets {
    pub const ALL: [(&'static str, Self); 4] = [
        ("potential", Self::Potential),
        ("diastolic", Self::Diastolic),
        ("half_diastolic", Self::HalfDiastolic),
        ("zero_mean", Self::ZeroMean),
    ];
}

/// An estimator of wave speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    PuLoop,
    PuLoopDetrended,
    SumOfSquares,
    SumOfSquaresArea,
    LndU,
    Qa,
    LndP,
    FootToFoot,
    MoensKorteweg,
}

impl Method {
    pub const ALL: [(&'static str, Self); 9] = [
        ("pu_loop", Self::PuLoop),
        ("pu_loop_detrended", Self::PuLoopDetrended),
        ("sum_of_squares", Self::SumOfSquares),
        ("sum_of_squares_area", Self::SumOfSquaresArea),
        ("lnd_u", Self::LndU),
        ("qa", Self::Qa),
        ("lnd_p", Self::LndP),
        ("foot_to_foot", Self::FootToFoot),
        ("moens_korteweg", Self::MoensKorteweg),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }
}

/// A setting that is a word or a number, as it is written in rigs, flags, commands and events.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Written {
    Number(f64),
    Word(String),
}

impl From<&str> for Written {
    fn from(text: &str) -> Self {
        text.trim().parse().map_or_else(|_| Self::Word(text.to_owned()), Self::Number)
    }
}

/// Defines an enum of words and one number, with its conversions from and to [`Written`].
macro_rules! word_or_number {
    ($name:ident, $key:literal, $words:expr, $number:ident, $range:expr, $unit:literal) => {
        impl TryFrom<Written> for $name {
            type Error = String;

            fn try_from(written: Written) -> Result<Self, String> {
                let range: RangeInclusive<f64> = $range;
                let numbers = format!("a number from {} to {}{}", range.start(), range.end(), $unit);
                match written {
                    Written::Number(n) if range.contains(&n) => Ok(Self::$number(n)),
                    Written::Number(n) => Err(format!("{} {n} is out of range; give {numbers}", $key)),
                    Written::Word(word) => {
                        choose($key, &word, &$words).map_err(|cause| format!("{cause}, or {numbers}"))
                    }
                }
            }
        }

        impl From<$name> for Written {
            fn from(setting: $name) -> Self {
                if let $name::$number(number) = setting {
                    return Self::Number(number);
                }
                let found = $words.into_iter().find(|(_, choice)| *choice == setting);
                Self::Word(found.map_or("", |(word, _)| word).to_owned())
            }
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                Written::from(text).try_into()
            }
        }
    };
}

/// How much later than pressure the flow is taken to be, and so how far it is shifted back.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
pub enum Lag {
    Off,
    Auto,
    Milliseconds(f64),
}
word_or_number!(Lag, "lag", [("off", Lag::Off), ("auto", Lag::Auto)], Milliseconds, LAG_MS, " ms");

/// The wave speed that the separation uses.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
pub enum WaveSpeed {
    /// The best estimator that the site's channels allow.
    Auto,
    Method(Method),
    MetresPerSecond(f64),
}

fn wave_speed_words() -> Vec<(&'static str, WaveSpeed)> {
    let methods = Method::ALL.map(|(name, method)| (name, WaveSpeed::Method(method)));
    [("auto", WaveSpeed::Auto)].into_iter().chain(methods).collect()
}
word_or_number!(WaveSpeed, "wave speed", wave_speed_words(), MetresPerSecond, WAVE_SPEED_M_S, " m/s");

/// The coefficient b of the tube law c² = c₀² + b(P − P₀)/(2ρ).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
pub enum Nonlinear {
    Off,
    /// Fitted to pressure and diameter.
    Fit,
    Given(f64),
}
word_or_number!(Nonlinear, "nonlinear", [("off", Nonlinear::Off), ("fit", Nonlinear::Fit)], Given, 0.0..=50.0, "");

/// Where the poles of the Kautz functions come from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum KautzPoles {
    /// The published human poles, scaled by the species' usual heart rate.
    Scaled,
    /// The fit of the descending limb at baseline; scaled until one is set.
    Baseline,
    /// p, α and β in s⁻¹.
    #[serde(untagged)]
    Given([f64; 3]),
}

/// Reads a key that takes a word or a number.
pub(super) fn setting<T: TryFrom<Written, Error = String>>(
    section: &Section,
    key: &str,
) -> Result<Option<T>, RigError> {
    let written = match section.value(key).and_then(as_number) {
        Some(number) => Some(Written::Number(number)),
        None => section.text(key)?.map(Written::from),
    };
    written.map(T::try_from).transpose().map_err(|message| section.error(key, message))
}

impl Analysis {
    fn preset(species: Species) -> Self {
        Self {
            filter_ms: (species.filter_s() * 1e4).round() / 10.0,
            filter_order: 3,
            notch_hz: None,
            ensemble_beats: 10,
            window_beats: 30,
            harmonics: 15,
            solver: Solver::BestFit,
            lag: Lag::Off,
            wave_speed: WaveSpeed::Auto,
            hold_wave_speed: false,
            undisturbed_mmhg: 11.0,
            offsets: Offsets::Potential,
            nonlinear: Nonlinear::Off,
            kautz_poles: KautzPoles::Scaled,
        }
    }

    pub(super) fn parse(root: &Section, species: Species) -> Result<Self, RigError> {
        let preset = Self::preset(species);
        let Some(table) = root.table("analysis")? else { return Ok(preset) };
        table.allow(&[
            &["filter_ms", "filter_order", "notch_hz", "ensemble_beats", "window_beats", "harmonics", "solver"],
            &["lag", "wave_speed", "hold_wave_speed", "undisturbed_mmhg", "offsets", "nonlinear", "kautz_poles"],
        ])?;
        Ok(Self {
            filter_ms: table.number("filter_ms", FILTER_MS)?.unwrap_or(preset.filter_ms),
            filter_order: table.count("filter_order", 2..=5)?.unwrap_or(preset.filter_order),
            notch_hz: table.number("notch_hz", 45.0..=65.0)?,
            ensemble_beats: table.count("ensemble_beats", ENSEMBLE_BEATS)?.unwrap_or(preset.ensemble_beats),
            window_beats: table.count("window_beats", WINDOW_BEATS)?.unwrap_or(preset.window_beats),
            harmonics: table.count("harmonics", 1..=30)?.unwrap_or(preset.harmonics),
            solver: table.choice("solver", &Solver::ALL)?.unwrap_or(preset.solver),
            lag: setting(&table, "lag")?.unwrap_or(preset.lag),
            wave_speed: setting(&table, "wave_speed")?.unwrap_or(preset.wave_speed),
            hold_wave_speed: table.flag("hold_wave_speed")?.unwrap_or(preset.hold_wave_speed),
            undisturbed_mmhg: table.number("undisturbed_mmhg", UNDISTURBED_MMHG)?.unwrap_or(preset.undisturbed_mmhg),
            offsets: table.choice("offsets", &Offsets::ALL)?.unwrap_or(preset.offsets),
            nonlinear: setting(&table, "nonlinear")?.unwrap_or(preset.nonlinear),
            kautz_poles: kautz_poles(&table)?.unwrap_or(preset.kautz_poles),
        })
    }
}

fn kautz_poles(table: &Section) -> Result<Option<KautzPoles>, RigError> {
    const KEY: &str = "kautz_poles";
    if !table.value(KEY).is_some_and(|value| value.is_array()) {
        return table.choice(KEY, &[("scaled", KautzPoles::Scaled), ("baseline", KautzPoles::Baseline)]);
    }
    let poles = table.numbers(KEY, 0.01..=10_000.0)?.and_then(|poles| poles.try_into().ok());
    let poles = poles.ok_or_else(|| table.error(KEY, "`kautz_poles` takes three numbers: [p, alpha, beta] in 1/s"))?;
    Ok(Some(KautzPoles::Given(poles)))
}
