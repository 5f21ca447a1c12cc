//! The circuit C₁–L–C₂∥Rp whose free response is the fitted limb.

use super::Fit;

/// In SI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Circuit {
    pub proximal_compliance: f64,
    pub distal_compliance: f64,
    pub inertance: f64,
}

impl Circuit {
    /// Matches s³ + b₂s² + b₁s + b₀ to the fit's poles. Poles that decay always give positive elements.
    pub fn of(fit: &Fit, resistance: f64) -> Self {
        let [_, _, decay, _, damping, frequency, _] = fit.alpha;
        let pair = damping * damping + frequency * frequency;
        let (b2, b1, b0) = (decay + 2.0 * damping, pair + 2.0 * decay * damping, decay * pair);
        let distal_compliance = 1.0 / (resistance * b2);
        let proximal_compliance = b1 / (resistance * b0) - distal_compliance;
        let inertance = 1.0 / (resistance * b0 * proximal_compliance * distal_compliance);
        Self { proximal_compliance, distal_compliance, inertance }
    }
}
