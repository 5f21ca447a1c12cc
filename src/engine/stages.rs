//! The engine up to each of its stages, for the benchmarks.

use std::sync::Arc;

use super::analyser::Describer;
use super::event::{Beat, Samples, Trace};
use super::input::{Input, Lost, Scans};
use super::job::Work;
use super::speeds::Estimator;
use super::{Analyser, Job, Output, Tracker};
use crate::rig::Rig;

/// How far the engine is run. Each stage includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Filters, feet, flags, lag and wave speeds.
    Beats,
    /// Separation and named waves.
    Waves,
    /// Load, fits, ensemble, propagation and feedback.
    Results,
    /// The sample stream and the ensemble's curves.
    Curves,
}

struct Runner<'a> {
    stage: Stage,
    describers: Vec<Describer>,
    analyser: Analyser,
    events: Vec<super::Event>,
    on_beat: &'a mut dyn FnMut(&Beat),
}

impl Output for Runner<'_> {
    fn samples(&mut self, samples: &Samples) {
        std::hint::black_box(samples);
    }

    fn trace(&mut self, _: &Trace) {}

    fn job(&mut self, job: Job) {
        match (self.stage, &job.0) {
            (Stage::Waves, Work::Beat(cut)) => {
                let beat = self.describers[cut.site].describe_waves(&cut.signals, cut.onset_s, &cut.findings);
                (self.on_beat)(&Beat { flags: cut.flags.clone(), ..beat });
            }
            (Stage::Beats | Stage::Waves, _) => drop(std::hint::black_box(job)),
            (Stage::Results | Stage::Curves, _) => {
                self.analyser.process(job, &mut self.events);
                std::hint::black_box(&mut self.events).clear();
            }
        }
    }
}

/// Runs one device's scans through the engine. At [`Stage::Waves`], `on_beat` sees each beat.
pub fn run_to(stage: Stage, rig: &Rig, scans: &[f64], on_beat: &mut dyn FnMut(&Beat)) {
    let (rig, curves) = (Arc::new(rig.clone()), stage == Stage::Curves);
    let describers = (0..rig.sites.len()).map(|site| Describer::new(&rig, site, Estimator::new(&rig, site).basis()));
    let analyser = Analyser::new(rig.clone(), curves);
    let mut runner = Runner { stage, describers: describers.collect(), analyser, events: Vec::new(), on_beat };
    let scans = Scans { device: 0, arrival_us: 0, lost: Lost::Nothing, values: scans };
    Tracker::new(rig, curves).handle(Input::Scans(scans), &mut runner);
}
