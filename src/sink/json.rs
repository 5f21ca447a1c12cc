//! Events as JSON Lines.

use std::io::{self, Write};

use super::Sink;
use super::spool::Spool;
use crate::engine::Event;

pub struct JsonLines {
    out: Spool<Box<dyn Write + Send>>,
    curves: bool,
}

impl JsonLines {
    pub fn new(stream: Box<dyn Write + Send>, curves: bool) -> Self {
        Self { out: Spool::new(stream), curves }
    }
}

impl Sink for JsonLines {
    fn name(&self) -> &'static str {
        "json"
    }

    fn wants_curves(&self) -> bool {
        self.curves
    }

    fn is_standard_output(&self) -> bool {
        true
    }

    fn write(&mut self, event: &Event) -> io::Result<()> {
        self.out.add(|line| {
            serde_json::to_writer(&mut *line, event)?;
            line.write_all(b"\n")
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.out.flush()
    }
}
