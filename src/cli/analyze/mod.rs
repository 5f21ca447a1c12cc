//! `hemowave analyze`.

mod many;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::output::OutputArgs;
use super::recording::{Bar, RecordingArgs};
use super::settings::within;
use crate::import::Progress;
use crate::runtime::{self, Summary};

const EXAMPLES: &str = "\
Examples:
  hemowave analyze run.csv --area-cm2 2.5 --out tables
  hemowave analyze aorta.txt --rate 250 --pressure Pao:mmHg --flow Qao:L/min --diameter Dao:mm
  hemowave analyze carotid.csv --spacing-cm 6.3 --json
  hemowave analyze pig.xlsx --sheet 2 --coronary
  hemowave analyze day1.edf day2.edf day3.edf --out study";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Sessions, or recordings: delimited text, LabChart, AcqKnowledge, EDF, BDF, WFDB, WinDaq, MAT or xlsx
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How many files are analysed at once [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = within(1..=256_usize))]
    jobs: Option<usize>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    recording: RecordingArgs,
}

pub fn execute(args: Args) -> Result<()> {
    let bar = Bar::new(args.files.len());
    match &args.files[..] {
        [path] => analyse(path, &args.recording, &args.output, bar.stdout(), bar.for_file()).map(drop),
        _ => many::analyse_all(&args, &bar),
    }
}

fn analyse(
    path: &Path,
    recording: &RecordingArgs,
    output: &OutputArgs,
    stream: Box<dyn Write + Send>,
    progress: Progress,
) -> Result<Summary> {
    let (rig, origin) = recording.open_watched(path, Some(progress))?;
    let sinks = output.sinks(&rig, stream)?;
    let summary = runtime::batch(rig.clone(), origin, sinks)?;
    if summary.interrupted || rig.sites.is_empty() {
        return Ok(summary);
    } else if summary.beats == 0 {
        return Err(recording.no_beats(path, &rig, summary.signal_s).into());
    } else if summary.good_beats == 0 {
        tracing::warn!("none of the {} beats is good; each one's flags say why", summary.beats);
    }
    Ok(summary)
}
