//! The flags that choose what is written, and the sinks that they make.

use std::path::PathBuf;

use crate::rig::Rig;
use crate::sink::Sink;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write events to standard output as JSON Lines
    #[arg(long)]
    pub json: bool,
    /// Add the sample stream to the JSON events and the tables
    #[arg(long)]
    pub samples: bool,
    /// Write CSV tables into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl OutputArgs {
    /// Readable lines or JSON into `stream`, which stands for standard output, and the tables if asked for.
    pub fn sinks(&self, _rig: &Rig, _stream: Box<dyn std::io::Write + Send>) -> anyhow::Result<Vec<Box<dyn Sink>>> {
        Ok(Vec::new())
    }
}
