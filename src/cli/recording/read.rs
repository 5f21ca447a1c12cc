//! The flags that settle how a file is read.

use crate::cli::settings::{one_of, within};
use crate::rig::device::RATE_HZ;
use crate::rig::file::{Decimal, MAX_BLOCKS, ReadOptions, TextEncoding};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub struct ReadArgs {
    /// The sampling rate, for a table with no time column or a wrong one
    #[arg(long, value_name = "HZ", value_parser = within(RATE_HZ))]
    rate: Option<f64>,
    /// The time column and its unit (s, ms, us, ns, min, h, days), or `none`
    #[arg(long, value_name = "COLUMN[:UNIT]")]
    time: Option<String>,
    /// A workbook's sheet, by name or number [default: the first with samples]
    #[arg(long)]
    sheet: Option<String>,
    /// Read only this block of a LabChart file, counted from 1
    #[arg(long, value_name = "N", value_parser = within(1..=MAX_BLOCKS))]
    block: Option<usize>,
    /// The mark before a number's fraction, where the file leaves it in doubt
    #[arg(long, value_name = "point|comma", value_parser = one_of("decimal mark", &Decimal::ALL))]
    decimal: Option<Decimal>,
    /// The encoding of a text file, such as windows-1250 [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<TextEncoding>,
}

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        self.over(ReadOptions::default())
    }

    /// The flags, and a rig's options where no flag is given.
    pub fn over(&self, rig: ReadOptions) -> ReadOptions {
        ReadOptions {
            rate_hz: self.rate.or(rig.rate_hz),
            sheet: self.sheet.clone().or(rig.sheet),
            block: self.block.or(rig.block),
            time: self.time.clone().or(rig.time),
            decimal: self.decimal.or(rig.decimal),
            encoding: self.encoding.or(rig.encoding),
        }
    }
}
