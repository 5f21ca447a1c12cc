//! The flags that choose what is written, and the sinks that they make.

use std::io::{self, Write};
use std::path::PathBuf;

use super::watch::WatchArgs;
use crate::rig::Rig;
use crate::runtime::Audience;
use crate::sink::Sink;
use crate::sink::json::JsonLines;
use crate::sink::lines::{Lines, Log};
use crate::sink::tables::Tables;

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
    pub fn sinks(&self, rig: &Rig, stream: Box<dyn Write + Send>) -> anyhow::Result<Vec<Box<dyn Sink>>> {
        Ok([self.printer(stream)].into_iter().chain(self.tables(rig)?).collect())
    }

    /// All the sinks of a run or a replay, with the way back from those that can be asked things.
    pub fn audience(&self, rig: &Rig, watch: &WatchArgs, replay: bool) -> anyhow::Result<Audience> {
        let mut audience = Audience::passive(self.tables(rig)?.into_iter().collect());
        audience.sinks.extend(watch.sinks(rig, &audience.control, replay)?);
        let dashboard = if self.json { None } else { watch.dashboard(rig, &audience.control, replay) };
        audience.sinks.insert(0, dashboard.unwrap_or_else(|| self.printer(Box::new(io::stdout()))));
        if self.json {
            audience.sinks.push(Box::new(Log::default()));
        }
        Ok(audience)
    }

    fn printer(&self, stream: Box<dyn Write + Send>) -> Box<dyn Sink> {
        if self.json { Box::new(JsonLines::new(stream, self.samples)) } else { Box::new(Lines::new(stream)) }
    }

    fn tables(&self, rig: &Rig) -> anyhow::Result<Option<Box<dyn Sink>>> {
        if self.samples && !self.json && self.out.is_none() {
            tracing::warn!("--samples has no effect without --json or --out");
        }
        let Some(folder) = &self.out else { return Ok(None) };
        Ok(Some(Box::new(Tables::create(folder, rig, self.samples)?)))
    }
}
