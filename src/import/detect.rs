//! Recognises a file's format by its content.

use std::path::Path;

use anyhow::{Result, bail};

use super::reader::{Input, Opened};
use super::table::{self, lines::TextFile};
use crate::rig::file::ReadOptions;

pub fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let input = Input::open(path)?;
    let opened = text(input, options)?;
    if opened.0.columns.is_empty() {
        bail!("has no column of samples");
    }
    Ok(opened)
}

pub fn text(input: Input, options: &ReadOptions) -> Result<Opened> {
    table::open(Box::new(TextFile::new(input, options.encoding.map(|encoding| encoding.0))?), None, options)
}
