//! The `--speed` flag.

use std::str::FromStr;

use crate::sink::control::SPEED;

/// Times real time; none for as fast as it goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speed(pub Option<f64>);

impl FromStr for Speed {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase();
        match text.trim_end_matches('x').parse() {
            _ if text == "max" => Ok(Self(None)),
            Ok(speed) if SPEED.contains(&speed) => Ok(Self(Some(speed))),
            _ => Err(format!("give `max`, or a number from {} to {}", SPEED.start(), SPEED.end())),
        }
    }
}
