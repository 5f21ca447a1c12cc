//! A session's length and marks, found by reading it through.

use serde::Deserialize;

use super::{Entry, Reader};
use crate::engine::input::{Input, Lost};

pub struct Outline {
    /// The time at which the signal ends. After a replug in a session that was never closed, it is an estimate.
    pub end_s: f64,
    /// The time and text of each mark, in the order in which they were made.
    pub marks: Vec<(f64, String)>,
}

#[derive(Deserialize)]
struct Moment {
    time_s: f64,
    #[serde(default)]
    text: String,
}

impl Outline {
    /// Reads `reader`, which has been adapted to a rig with so many `channels` on its first device.
    pub fn of(mut reader: Reader, channels: usize) -> Self {
        let (rate_hz, start_s) = (reader.rig().rate_hz(), reader.rig().devices[0].start_s);
        let (mut scans, mut latest_us, mut reported_s) = (0.0, None, start_s);
        let mut marks = Vec::new();
        while let Some(entry) = reader.next_entry() {
            match entry {
                Entry::Input(Input::Scans(block)) if block.device == 0 => {
                    let count = (block.values.len() / channels) as f64;
                    let since_us = latest_us.replace(block.arrival_us).map(|us| block.arrival_us.saturating_sub(us));
                    scans += match block.lost {
                        Lost::Nothing => count,
                        Lost::Scans(lost) => count + lost as f64,
                        Lost::Unknown => count.max(since_us.unwrap_or_default() as f64 / 1e6 * rate_hz),
                    };
                }
                Entry::Result(json) if json.starts_with(r#"{"type":"mark""#) => {
                    marks.extend(serde_json::from_str(json).map(|mark: Moment| (mark.time_s, mark.text)));
                }
                Entry::Result(json) if json.starts_with(r#"{"type":"status""#) => {
                    reported_s = serde_json::from_str(json).map_or(reported_s, |status: Moment| status.time_s);
                }
                _ => {}
            }
        }
        Self { end_s: reported_s.max(start_s + scans / rate_hz), marks }
    }
}
