//! Baselines, protocol steps, steadiness and alarms, worked out from the other events.

use super::event::{Alarm, Event};
use super::input::Command;
use crate::rig::Rig;

pub struct Feedback {}

impl Feedback {
    pub fn new(_rig: &Rig) -> Self {
        Self {}
    }

    /// Sees every `beat` and `mark` event, in order; what it adds to `out` follows that event.
    pub fn observe(&mut self, _event: &Event, _out: &mut Vec<Event>) {}

    /// Sees every command but marks, which come through [`Feedback::observe`].
    pub fn command(&mut self, _command: &Command, _time_s: f64, _out: &mut Vec<Event>) {}

    /// A condition that needs an alarm began or ended: `asystole`, `device:NAME`, `disk`, `analysis`.
    pub fn condition(&mut self, name: &str, active: bool, text: &str, time_s: f64, out: &mut Vec<Event>) {
        out.push(Event::Alarm(Alarm {
            name: name.to_owned(),
            active,
            acknowledged: false,
            time_s,
            text: text.to_owned(),
        }));
    }
}
