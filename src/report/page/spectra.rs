//! Phase velocity and attenuation against frequency, for each state.

use std::io;

use super::{detailed, name_of};
use crate::engine::event::{Harmonic, Propagation};
use crate::report::chart::{BACKWARD, Chart, Dot, INK, Layer, Point, REFERENCE};
use crate::report::compare::{Comparison, Window};
use crate::report::gather::Experiment;
use crate::report::html::{Html, figure};

/// A quantity of the spectrum: its title, and a harmonic's value, interval and apparent value.
type Quantity = (&'static str, fn(&Harmonic) -> (Option<f64>, Option<[f64; 2]>, Option<f64>));

const QUANTITIES: [Quantity; 2] = [
    ("phase velocity (m/s)", |h| (h.speed_m_s, h.speed_ci_m_s, h.apparent_speed_m_s)),
    ("attenuation (1/m)", |h| (h.attenuation_per_m, h.attenuation_ci_per_m, h.apparent_attenuation_per_m)),
];

pub fn write(html: &mut Html, experiment: &Experiment, comparisons: &[Comparison]) -> io::Result<()> {
    if experiment.pairs.is_empty() {
        html.element("p", "Propagation needs two sites and their spacing, which this recording does not have.");
        return Ok(());
    }
    html.element(
        "p class=note",
        "Filled points are the usable harmonics, with 95% intervals. Open points are the apparent values, which \
         ignore reflection; those far off the scale are left out. The baseline is dashed.",
    );
    for comparison in detailed(html, comparisons) {
        for pair in &experiment.pairs {
            let contrast = &comparison.sites[pair.upstream];
            let spectrum = |window: &Option<Window>| {
                let [from_s, to_s] = window.as_ref()?.span_s;
                pair.spectra.between(from_s, to_s).last().map(|(_, spectrum)| spectrum)
            };
            let [upstream, downstream] = [pair.upstream, pair.downstream].map(|site| &experiment.sites[site].name);
            html.within("div class=keep", |html| {
                html.element("h4", &format!("{}, from {upstream} to {downstream}", name_of(comparison)));
                let Some(during) = spectrum(&contrast.during) else {
                    html.element("p class=note", "Too few good beats.");
                    return Ok(());
                };
                html.element("p class=note", &description(during));
                let charts = QUANTITIES.map(|quantity| chart(quantity, during, spectrum(&contrast.baseline)));
                html.within("div class=two", |html| charts.iter().try_for_each(|chart| chart.draw(html)))
            })?;
        }
    }
    Ok(())
}

fn description(spectrum: &Propagation) -> String {
    let Propagation { beats, time_s, solver, harmonics, .. } = spectrum;
    let mut speeds: Vec<f64> = harmonics.iter().filter(|h| h.usable).filter_map(|h| h.speed_m_s).collect();
    speeds.sort_by(f64::total_cmp);
    let mut text = format!("{beats} good beats up to {time_s:.1} s, by the {solver} solver. ");
    text += &format!("{} of {} harmonics are usable", speeds.len(), harmonics.len());
    if !speeds.is_empty() {
        let median = (speeds[(speeds.len() - 1) / 2] + speeds[speeds.len() / 2]) / 2.0;
        text += &format!(", with a median phase velocity of {} m/s", figure(Some(median)));
    }
    let unusable: Vec<&Harmonic> = harmonics.iter().filter(|harmonic| !harmonic.usable).collect();
    for alike in unusable.chunk_by(|a, b| a.reason == b.reason) {
        let numbers: Vec<String> = alike.iter().map(|harmonic| harmonic.n.to_string()).collect();
        text += &format!(". Not {}: {}", numbers.join(", "), alike[0].reason.unwrap_or("not usable"));
    }
    text + "."
}

fn chart((title, read): Quantity, spectrum: &Propagation, baseline: Option<&Propagation>) -> Chart {
    let usable = || spectrum.harmonics.iter().filter(|harmonic| harmonic.usable);
    let line = |spectrum: &Propagation| -> Vec<Point> {
        let point = |h: &Harmonic| (h.frequency_hz, read(h).0.filter(|_| h.usable).unwrap_or(f64::NAN));
        spectrum.harmonics.iter().map(point).collect()
    };
    let largest = usable().filter_map(|harmonic| read(harmonic).0).map(f64::abs).fold(0.0, f64::max);
    let apparent = usable().filter_map(|h| Some((h.frequency_hz, read(h).2.filter(|value| value.abs() <= 4.0 * largest)?)));
    let intervals = usable().filter_map(|h| Some(Layer::Line(read(h).1?.map(|end| (h.frequency_hz, end)).into(), INK)));
    let mut layers: Vec<Layer> = baseline.map(|baseline| Layer::Line(line(baseline), REFERENCE)).into_iter().collect();
    layers.extend(intervals);
    layers.push(Layer::Dots(apparent.collect(), BACKWARD, Dot::Hollow));
    layers.push(Layer::Dots(line(spectrum), INK, Dot::Solid));
    let highest_hz = spectrum.harmonics.last().map(|harmonic| [0.0, 1.04 * harmonic.frequency_hz]);
    Chart { size: (494, 220), title: title.to_owned(), x_label: "frequency (Hz)".to_owned(), x_range: highest_hz, layers }
}
