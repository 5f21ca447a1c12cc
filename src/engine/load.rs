//! Calls the methods for diastole, the arterial load and the descending limb, and converts their units.

use super::event::{Load, Reasons};
use crate::hemo::signals::{BeatSignals, Landmarks};
use crate::rig::Rig;

/// One for each site. It analyses beats and ensembles alike.
pub struct LoadAnalyser {}

impl LoadAnalyser {
    pub fn new(_rig: &Rig, _site: usize) -> Self {
        Self {}
    }

    /// `zc` is the characteristic impedance that the separation used, Pa·s/m³.
    pub fn analyse(
        &mut self,
        _signals: &BeatSignals,
        _landmarks: &Landmarks,
        _zc: Option<f64>,
        _reasons: &mut Reasons,
    ) -> Load {
        Load::default()
    }

    /// The reservoir pressure in Pa at each sample of the signals last analysed, NaN outside the beat.
    pub fn reservoir(&self) -> Option<&[f64]> {
        None
    }

    /// A baseline was set; `ensemble` is the load of the site's ensemble beat at that moment.
    pub fn set_baseline(&mut self, _ensemble: &Load) {}
}
