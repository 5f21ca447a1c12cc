//! Feeds the engine a pulse that runs at 6 m/s, and prints the wave speed that it finds in each beat.

use std::f64::consts::PI;

use hemowave::{Engine, Event, Rig};

/// The engine opens nothing: the device only says what a scan holds.
const RIG: &str = r#"
subject.species = "human"
site = [{ name = "carotid", pressure = "p", velocity = "u" }]

[[device]]
name = "mine"
protocol = "simulated"
rate_hz = 500
channel = [{ name = "p", unit = "Pa" }, { name = "u", unit = "m/s" }]
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut engine = Engine::new(&Rig::parse(RIG)?);
    for sample in 0..5000 {
        let time_s = f64::from(sample) / 500.0;
        let velocity = 0.7 * (PI * (time_s % 0.9 / 0.3).min(1.0)).sin().powi(2);
        let pressure = 10_000.0 + 1050.0 * 6.0 * velocity;
        for event in engine.push(0, &[pressure, velocity])? {
            if let Event::Beat(beat) = event
                && let Some(speed) = beat.wave_speed_m_s.used
            {
                println!("{:5.2} s  {:.0}/min  {speed:.2} m/s  {:?}", beat.onset_s, beat.heart_rate_bpm, beat.flags);
            }
        }
    }
    Ok(())
}
