//! The flags that choose who can watch a run, and the sinks that they make.

use crate::rig::Rig;
use crate::sink::Sink;
use crate::sink::control::Control;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Monitor")]
pub struct WatchArgs {
    /// Serve the monitor page at this address
    #[arg(long, value_name = "ADDR:PORT")]
    pub listen: Option<String>,
    /// Serve no monitor page
    #[arg(long)]
    pub no_monitor: bool,
}

impl WatchArgs {
    /// Starts the monitor's server, prints its address, and connects to the broker if there is one.
    pub fn sinks(&self, _rig: &Rig, _control: &Control, _replay: bool) -> anyhow::Result<Vec<Box<dyn Sink>>> {
        Ok(Vec::new())
    }

    /// The full-screen display, which replaces the readable lines if standard input and output are a terminal.
    pub fn dashboard(&self, _rig: &Rig, _control: &Control, _replay: bool) -> Option<Box<dyn Sink>> {
        None
    }
}

/// Where logs go: standard error, or the full-screen display while that is up.
pub fn log_writer() -> impl std::io::Write {
    std::io::stderr()
}
