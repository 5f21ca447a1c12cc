//! A real-time wave intensity monitor.

mod cli;
mod device;
mod dsp;
mod engine;
mod hemo;
mod import;
mod monitor;
mod record;
mod report;
mod rig;
mod runtime;
mod sim;
mod sink;

#[doc(hidden)]
pub use cli::main;
pub use engine::{Engine, Event, PushError, event};
pub use rig::{Rig, RigError};
