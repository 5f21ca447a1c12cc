//! A buffer that keeps lines whole when writing fails.

use std::io::{self, Write};

/// It writes once it holds this much, without waiting for a flush.
const BATCH: usize = 1 << 16;
/// While writing fails it holds up to this much, and then refuses whole lines.
const BACKLOG: usize = 1 << 19;

/// After a failure, as on a full disk, it goes on from the very byte at which it stopped.
pub struct Spool<W> {
    stream: W,
    held: Vec<u8>,
}

impl<W: Write> Spool<W> {
    pub fn new(stream: W) -> Self {
        Self { stream, held: Vec::new() }
    }

    /// Adds the lines that `write` makes. An error means that they are left out; other failures show in a flush.
    pub fn add(&mut self, write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<()> {
        if self.held.len() >= BATCH
            && let Err(error) = self.flush()
            && (self.held.len() >= BACKLOG || error.kind() == io::ErrorKind::BrokenPipe)
        {
            return Err(error);
        }
        let before = self.held.len();
        write(&mut self.held).inspect_err(|_| self.held.truncate(before))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        while !self.held.is_empty() {
            match self.stream.write(&self.held) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => drop(self.held.drain(..written)),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // Some parents hand down a pipe that does not block.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    std::thread::sleep(std::time::Duration::from_millis(2));
                }
                Err(error) => return Err(error),
            }
        }
        self.stream.flush()
    }
}
