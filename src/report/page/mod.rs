//! The page, a section to a file.

mod decay;
mod interventions;
mod methods;
mod record;
mod spectra;
mod trends;
mod waves;

use std::io;

use super::Provenance;
use super::compare::Comparison;
use super::gather::{Experiment, SiteLog};
use super::html::{Html, shortened, stretch};

/// Only so many interventions get their own tables and plots; the overview and the CSV have all.
const MOST_DETAILED: usize = 40;

type Section = fn(&mut Html, &Experiment, &[Comparison]) -> io::Result<()>;

const SECTIONS: [(&str, &str, Section); 8] = [
    ("trends", "Trends", trends::write),
    ("interventions", "Interventions", interventions::write),
    ("waves", "Ensemble waves", waves::write),
    ("propagation", "Propagation", spectra::write),
    ("decay", "Decay rate and wave area", decay::write),
    ("excluded", "Excluded beats", record::exclusions),
    ("marks", "Marks and events", record::marks_and_events),
    ("methods", "Methods", methods::write),
];

pub fn render(experiment: &Experiment, comparisons: &[Comparison], provenance: &Provenance) -> io::Result<String> {
    let mut html = Html::default();
    let title = format!("{}: wave intensity report", experiment.rig.subject.id.as_ref().unwrap_or(&provenance.file));
    html.raw("<!DOCTYPE html>\n<html lang=en>\n<head>\n<meta charset=utf-8>\n");
    html.raw("<meta name=viewport content=\"width=device-width, initial-scale=1\">\n");
    html.raw("<meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n");
    html.element("title", &title);
    html.within("style", |html| html.raw(include_str!("style.css")));
    html.raw("</head>\n<body>\n");
    html.element("h1", &title);
    html.element("p", &summary(experiment, provenance));
    html.within("nav", |html| SECTIONS.iter().for_each(|(id, name, _)| html.element(&format!("a href=#{id}"), name)));
    cautions(&mut html, experiment);
    for (id, name, write) in SECTIONS {
        html.within(&format!("section id={id}"), |html| {
            html.element("h2", name);
            write(html, experiment, comparisons)
        })?;
    }
    html.element("p class=note", "hemowave is a research tool, not a medical device.");
    html.raw("</body>\n</html>\n");
    Ok(html.finish())
}

fn summary(experiment: &Experiment, provenance: &Provenance) -> String {
    let started = provenance.started.as_ref().map(|time| format!(", begun {time}")).unwrap_or_default();
    let beats = |site: &SiteLog| format!(" At {}, {} good beats and {} excluded.", site.name, site.good_beats, site.flagged_beats);
    let beats: String = experiment.sites.iter().map(beats).collect();
    let species = experiment.rig.subject.species.name();
    format!("{}{started}: {} s, analysed as {species}.{beats}", provenance.file, stretch(experiment.span_s))
}

/// The warnings, which bear on every number below them.
fn cautions(html: &mut Html, experiment: &Experiment) {
    const MOST: usize = 5;
    let mut warnings: Vec<_> = experiment.entries.iter().filter(|entry| entry.kind == "warning").collect();
    warnings.dedup_by_key(|warning| &warning.text);
    for warning in warnings.iter().take(MOST) {
        html.element("p class=caution", &format!("Warning at {:.1} s: {}", warning.time_s, warning.text));
    }
    if warnings.len() > MOST {
        html.element("p class=caution", "More warnings are listed under Marks and events.");
    }
}

/// "2. snare"
fn name_of(comparison: &Comparison) -> String {
    match comparison.number {
        0 => "Whole recording".to_owned(),
        number => format!("{number}. {}", shortened(&comparison.span.name, 80)),
    }
}

/// The interventions that are shown in full. It says so if that is not all.
fn detailed<'a, 'b>(html: &mut Html, comparisons: &'a [Comparison<'b>]) -> &'a [Comparison<'b>] {
    if comparisons.len() > MOST_DETAILED {
        let text = format!("The first {MOST_DETAILED} of {} interventions are shown here.", comparisons.len());
        html.element("p class=note", &text);
    }
    &comparisons[..comparisons.len().min(MOST_DETAILED)]
}
