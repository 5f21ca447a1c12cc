//! The interventions as CSV: a row for each intervention, site and beat value.

use std::io::{self, Write};

use super::compare::{Comparison, Window};
use super::gather::Experiment;
use crate::rig::beat_value::BeatValue;
use crate::sink::tables::as_text;

const HEADER: &str = "number,intervention,start_s,end_s,site,value,unit,\
    baseline_mean,baseline_sd,baseline_beats,baseline_from_s,baseline_to_s,baseline_steady,\
    mean,sd,beats,from_s,to_s,steady,change,change_percent,filter_ms,notes";

pub fn write(out: impl Write, experiment: &Experiment, comparisons: &[Comparison]) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(HEADER.split(','))?;
    for Comparison { number, span, notes, sites, .. } in comparisons {
        for (site, contrast) in experiment.sites.iter().zip(sites) {
            for &(key, value) in BeatValue::ALL.iter().filter(|(_, value)| contrast.has(*value)) {
                let mut row = vec![number.to_string(), as_text(&span.name).into(), time(span.start_s), time(span.end_s)];
                row.extend([as_text(&site.name).into(), key.to_owned(), site.unit(value).to_owned()]);
                row.extend([&contrast.baseline, &contrast.during].into_iter().flat_map(|window| cells(window, value)));
                row.extend([contrast.change(value), contrast.change_percent(value)].map(cell));
                row.extend([cell(Some(experiment.rig.analysis.filter_ms)), notes.join("; ")]);
                writer.write_record(row)?;
            }
        }
    }
    writer.flush()
}

fn cells(window: &Option<Window>, value: BeatValue) -> [String; 6] {
    let Some(window) = window else { return ["", "", "0", "", "", ""].map(str::to_owned) };
    let spread = window.spread(value);
    let steady = window.steady.map(|steady| steady.to_string()).unwrap_or_default();
    let [from, to] = window.span_s.map(time);
    [cell(spread.mean()), cell(spread.sd()), spread.count.to_string(), from, to, steady]
}

/// Seven digits, which is what the report keeps of each beat.
fn cell(number: Option<f64>) -> String {
    number.map(|number| (number as f32).to_string()).unwrap_or_default()
}

fn time(time_s: f64) -> String {
    format!("{time_s:.4}")
}
