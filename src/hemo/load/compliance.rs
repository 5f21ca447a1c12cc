//! Compliance by the pulse pressure method.

use super::Drive;
use crate::dsp::series::{mean, range};
use crate::hemo::Estimate;

/// The flow is thinned to this many means. The pulse that they give is within about 0.1%.
const POINTS: usize = 96;
const MAX_STEPS: usize = 20;
const TOLERANCE: f64 = 1e-5;
/// Nearer than this to the pulse of a bare resistance, the pulse hardly depends on compliance.
const STIFFEST: f64 = 0.9;

/// The C for which a two-element windkessel, driven by the beat's flow over and over, has its pulse pressure.
pub fn by_pulse_pressure(drive: &Drive) -> Estimate {
    let resistance = drive.periodic()?.resistance()?;
    let flow = thin(drive.flow, drive.beat.foot, drive.beat.next_foot);
    let mean_flow = mean(&flow);
    let flow = flow.map(|flow| flow / mean_flow - 1.0);
    let target = pulse_pressure(drive) / drive.mean_pressure;
    if !(target > 0.0 && target < STIFFEST * range(&flow)) {
        return Err("no windkessel gives this pulse pressure");
    }

    // 1/pulse is nearly linear in RC/T, and known at 0, so secant steps settle in a few.
    let miss = |constant: f64| target / pulse(&flow, constant) - 1.0;
    let (mut previous, mut constant) = ((0.0, target / range(&flow) - 1.0), 0.6 / target);
    for _ in 0..MAX_STEPS {
        let missed = miss(constant);
        if missed.abs() < TOLERANCE {
            return Ok(constant * drive.beat.period_s() / resistance);
        }
        let next = constant - missed * (constant - previous.0) / (missed - previous.1);
        (previous, constant) = ((constant, missed), next.max(constant / 10.0));
    }
    Err("no windkessel gives this pulse pressure")
}

/// The range of pressure, less its drift over the beat.
fn pulse_pressure(drive: &Drive) -> f64 {
    let rise = drive.drift() / (drive.beat.next_foot - drive.beat.foot);
    let (mut low, mut high, mut chord) = (f64::INFINITY, f64::NEG_INFINITY, 0.0);
    for pressure in drive.within(drive.pressure) {
        (low, high) = (low.min(pressure - chord), high.max(pressure - chord));
        chord += rise;
    }
    high - low
}

/// The means over equal parts of the beat. Each sample stands for the half-step on either side of it.
fn thin(flow: &[f64], from: f64, to: f64) -> [f64; POINTS] {
    let sample = |index: usize| flow.get(index).copied().unwrap_or(f64::NAN);
    let (mut index, mut whole) = ((from + 0.5) as usize, 0.0);
    let mut volume_at = |position: f64| {
        while index as f64 + 0.5 < position {
            whole += sample(index);
            index += 1;
        }
        whole + sample(index) * (position + 0.5 - index as f64)
    };
    let (width, mut before) = ((to - from) / POINTS as f64, volume_at(from));
    std::array::from_fn(|part| {
        let volume = volume_at(from + width * (part + 1) as f64);
        (volume - std::mem::replace(&mut before, volume)) / width
    })
}

/// Pulse over mean pressure in the steady state, when RC is `constant` periods and `flow` is Q/Q̄ − 1.
fn pulse(flow: &[f64; POINTS], constant: f64) -> f64 {
    let filled = -libm::expm1(-1.0 / (constant * POINTS as f64));
    let advance = |pressure: f64, flow: &f64| pressure * (1.0 - filled) + flow * filled;
    let mut pressure = flow.iter().fold(0.0, advance) / -libm::expm1(-1.0 / constant);
    range(&flow.each_ref().map(|flow| {
        pressure = advance(pressure, flow);
        pressure
    }))
}
