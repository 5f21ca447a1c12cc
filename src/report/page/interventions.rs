//! Each intervention against its baseline.

use std::io;

use super::{detailed, name_of};
use crate::report::compare::{Comparison, Contrast, Window};
use crate::report::gather::{Experiment, SiteLog, StepLog};
use crate::report::html::{Html, figure, figure_like, percent, stretch, with_unit};
use crate::report::statistics::Spread;
use crate::rig::beat_value::BeatValue::{self, *};

/// The overview has the first of each group that the site gives.
const HEADLINE: [&[BeatValue]; 8] = [
    &[HeartRate],
    &[Mean, MeanDiameter],
    &[MeanFlow, MeanVelocity, Pulse],
    &[WaveSpeed, Zc],
    &[FcwArea],
    &[FewArea],
    &[BcwArea],
    &[DecayRate],
];

#[rustfmt::skip]
const MAIN: [BeatValue; 24] = [
    HeartRate, Systolic, Diastolic, Mean, DpDtMax, MeanFlow, MeanVelocity, MeanDiameter, StrokeVolume, Resistance,
    Compliance, Zc, WaveSpeed, FcwArea, FewArea, BcwArea, BewArea, Reflection, EchoTime, PPlus, PMinus, QPlus, QMinus,
    DecayRate,
];

pub fn write(html: &mut Html, experiment: &Experiment, comparisons: &[Comparison]) -> io::Result<()> {
    if comparisons.iter().all(|comparison| comparison.number == 0) {
        let cause = match experiment.marks.is_empty() {
            true => "The recording has no marks",
            false => "No mark begins an intervention long enough to measure",
        };
        html.element("p", &format!("{cause}, so all its good beats are averaged together."));
    } else {
        html.element("p class=note", "Change from each intervention's own baseline. The CSV file has every value.");
        (0..experiment.sites.len()).for_each(|index| overview(html, &experiment.sites[index], index, comparisons));
    }
    for comparison in detailed(html, comparisons) {
        html.element("h3", &name_of(comparison));
        html.element("p", &description(comparison));
        for (site, contrast) in experiment.sites.iter().zip(&comparison.sites) {
            html.within("div class=keep", |html| details(html, site, contrast, comparison.number > 0));
        }
    }
    Ok(())
}

fn overview(html: &mut Html, site: &SiteLog, index: usize, comparisons: &[Comparison]) {
    let is_given = |value: &&BeatValue| site.overall[**value as usize].count > 0;
    let values: Vec<BeatValue> = HEADLINE.iter().filter_map(|group| group.iter().find(is_given).copied()).collect();
    let mut headings = vec![format!("at {}", site.name), ">time (s)".to_owned(), "steady".to_owned()];
    headings.extend(values.iter().map(|value| format!(">{}", value.label())));
    let rows = comparisons.iter().map(|comparison| {
        let contrast = &comparison.sites[index];
        let is_steady = |window: &Option<Window>| window.as_ref().and_then(|window| window.steady);
        let steady = match (is_steady(&contrast.baseline), is_steady(&contrast.during)) {
            (Some(true), Some(true)) => "yes",
            (Some(_), Some(_)) => "no",
            _ => "–",
        };
        let time = stretch([comparison.span.start_s, comparison.span.end_s]);
        let changes = values.iter().map(|&value| percent(contrast.change_percent(value)));
        [name_of(comparison), time, steady.to_owned()].into_iter().chain(changes).collect()
    });
    html.table(&headings, rows);
}

fn description(comparison: &Comparison) -> String {
    let mut text = format!("From {} s", stretch([comparison.span.start_s, comparison.span.end_s]));
    comparison.notes.iter().for_each(|note| text += &format!("; {note}"));
    text += ".";
    if let Some(StepLog { target: Some(target), reached_s, .. }) = comparison.step {
        let goal = target.goal.map(|goal| format!(" ({} {})", figure(Some(goal)), target.unit)).unwrap_or_default();
        let outcome = match (reached_s, target.reached) {
            (Some(time_s), true) => format!("first reached at {time_s:.1} s and met at the end"),
            (Some(time_s), false) => format!("first reached at {time_s:.1} s, but not met at the end"),
            (None, _) => "not reached".to_owned(),
        };
        text += &format!(" Its target, {}{goal}, was {outcome}.", target.text);
    }
    text
}

fn details(html: &mut Html, site: &SiteLog, contrast: &Contrast, has_baseline: bool) {
    let baseline = if has_baseline { format!("Baseline: {}. ", window(&contrast.baseline)) } else { String::new() };
    html.element("p class=note", &format!("{baseline}Measured: {}.", window(&contrast.during)));
    if contrast.during.is_none() {
        return;
    }
    let rows = MAIN.into_iter().filter(|&value| contrast.has(value)).map(|value| {
        let mut row = vec![with_unit(value.label(), site.unit(value))];
        row.extend(contrast.spreads(value).iter().skip(usize::from(!has_baseline)).flat_map(cells));
        row.push(percent(contrast.change_percent(value)));
        row
    });
    let place = format!("at {}", site.name);
    match has_baseline {
        true => html.table(&[&*place, ">baseline", ">SD", ">beats", ">intervention", ">SD", ">beats", ">change"], rows),
        false => html.table(&[&*place, ">mean", ">SD", ">beats"], rows),
    }
}

fn window(window: &Option<Window>) -> String {
    let Some(window) = window else { return "too few good beats".to_owned() };
    let steady = window.steady.map_or("", |steady| if steady { ", steady" } else { ", not steady" });
    format!("{} s, {} good beats{steady}", stretch(window.span_s), window.beats)
}

fn cells(spread: &Spread) -> [String; 3] {
    let sd = spread.sd().zip(spread.mean()).map(|(sd, mean)| figure_like(sd, mean.abs().max(sd)));
    [figure(spread.mean()), sd.unwrap_or_else(|| figure(None)), spread.count.to_string()]
}
