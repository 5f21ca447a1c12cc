//! Holds log lines back while the display is up, since they would tear it.

use std::collections::VecDeque;
use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;

use super::lock;

const KEPT_LINES: usize = 500;

static HELD: Mutex<Option<Held>> = Mutex::new(None);

#[derive(Default)]
struct Held {
    lines: VecDeque<String>,
    /// How many of the newest lines the display has yet to take.
    unseen: usize,
}

/// Standard error, or the display while that is up.
pub struct LogWriter;

impl Write for LogWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(held) = &mut *lock(&HELD) {
            if held.lines.len() == KEPT_LINES {
                held.lines.pop_front();
            }
            held.lines.push_back(String::from_utf8_lossy(bytes).into_owned());
            held.unseen = held.lines.len().min(held.unseen + 1);
            return Ok(bytes.len());
        }
        io::stderr().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

/// Logs that go to a file tear nothing, and are left alone.
pub fn hold() {
    *lock(&HELD) = io::stderr().is_terminal().then(Held::default);
}

/// The lines since the last call, as plain text.
pub fn unseen() -> Vec<String> {
    let Some(held) = &mut *lock(&HELD) else { return Vec::new() };
    let first = held.lines.len() - std::mem::take(&mut held.unseen);
    held.lines.range(first..).map(|line| without_colours(line.trim())).collect()
}

/// Writes out what was held, so that it stays on the screen.
pub fn release() {
    let held = lock(&HELD).take();
    for line in held.into_iter().flat_map(|held| held.lines) {
        // The terminal may be gone.
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

fn without_colours(line: &str) -> String {
    let mut parts = line.split("\u{1b}[");
    let first = parts.next().unwrap_or_default();
    [first].into_iter().chain(parts.map(|part| part.split_once('m').map_or(part, |(_, text)| text))).collect()
}
