//! Tells an upstroke from a large dicrotic wave or a ringing line: only the upstroke brings flow with it.

/// An echo stays under this share of the upstroke before it.
pub const ECHO_SHARE: f64 = 0.85;
/// An upstroke brings at least this share of the flow that the last one brought, for the same rise.
const LEAST_FLOW: f64 = 0.3;
/// The last one's flow must have been so many standard deviations of the noise, or the probe may be dead.
const NOISE_MARGIN: f64 = 8.0;
/// Two upstrokes in a row must agree within this factor, as the wander of a dead probe seldom does.
const AGREEMENT: f64 = 1.6;
/// From this share of a period on, a rise needs no flow, so a probe that fails loses no beat that comes on time.
const DUE: f64 = 0.85;
/// An older upstroke is no guide. It is a little over the longest period.
const MEMORY_S: f64 = 2.2;

/// A rise of pressure or size, and the flow or velocity beside it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surge {
    pub foot_s: f64,
    /// So far.
    pub rise: f64,
    /// At the foot and now. Both are NaN where flow tells nothing.
    pub flows: [f64; 2],
}

impl Surge {
    fn admittance(&self) -> f64 {
        (self.flows[1] - self.flows[0]) / self.rise
    }
}

#[derive(Clone, Copy, Debug)]
struct Ejection {
    /// As it was when it was admitted.
    surge: Surge,
    whole_rise: f64,
    /// Since the one before, if both brought a like flow for their rise. Only then is the probe trusted.
    period_s: Option<f64>,
}

/// Compares each rise with the last upstroke that was no echo.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ejections {
    last: Option<Ejection>,
    /// The newest rise, and whether it lacks flow.
    newest: (Surge, bool),
}

impl Ejections {
    /// Whether a rise may be a beat, as far as it has come. `noise` gives the flow's, and is seldom called.
    pub fn admits(&mut self, surge: Surge, noise: impl FnOnce() -> f64) -> bool {
        self.last.take_if(|last| surge.foot_s - last.surge.foot_s > MEMORY_S);
        self.newest = (surge, self.last.is_some_and(|last| lacks_flow(&surge, &last.surge, noise)));
        let due_s = self.last.and_then(|last| Some(last.surge.foot_s + DUE * last.period_s?));
        !self.is_echo(surge.rise) || due_s.is_none_or(|due_s| surge.foot_s >= due_s)
    }

    /// The rise that was admitted last has ended, and was counted as a beat.
    pub fn note_end(&mut self, whole_rise: f64) {
        if !self.is_echo(whole_rise) {
            let (surge, _) = self.newest;
            let agrees =
                |last: &Surge| (1.0 / AGREEMENT..AGREEMENT).contains(&(surge.admittance() / last.admittance()));
            let period_s = self.last.map(|last| last.surge).filter(agrees).map(|last| surge.foot_s - last.foot_s);
            self.last = Some(Ejection { surge, whole_rise, period_s });
        }
    }

    fn is_echo(&self, rise: f64) -> bool {
        self.newest.1 && self.last.is_some_and(|last| rise < ECHO_SHARE * last.whole_rise)
    }
}

fn lacks_flow(surge: &Surge, last: &Surge, noise: impl FnOnce() -> f64) -> bool {
    // Both count from the last foot, as the return from backflow is no ejection. A reversed probe negates both.
    let [brought, expected] = [surge, last].map(|surge| surge.flows[1] - last.flows[0]);
    brought / expected < LEAST_FLOW * (surge.rise / last.rise).min(1.0) && expected.abs() > NOISE_MARGIN * noise()
}
