//! MAT files: the exports of LabChart and AcqKnowledge, and plain arrays.

mod arrays;
mod labchart;
mod variables;

use anyhow::Result;

use super::reader::{Input, Opened};
use crate::rig::file::ReadOptions;
use variables::MatFile;
pub use variables::recognises;

pub fn open(input: Input, options: &ReadOptions) -> Result<Opened> {
    let file = MatFile::open(input)?;
    if file.has(&["data", "datastart", "dataend", "samplerate"]) {
        labchart::open(file, options.block)
    } else {
        arrays::open(file, options)
    }
}
