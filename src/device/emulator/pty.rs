//! A pseudo-terminal behind a symbolic link, which behaves like a USB serial port.

use std::fs;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serialport::{ClearBuffer, SerialPort, TTYPort};

/// A write this small does not block once the terminal has any room.
const WRITE_BYTES: usize = 256;

/// Dropping it pulls the cable: the host's reads fail and the link goes.
pub struct Pty {
    master: TTYPort,
    terminal: String,
    link: PathBuf,
    is_open: bool,
}

impl Pty {
    /// Fails if anything is at `link` already.
    pub fn plug_in(link: &Path) -> io::Result<Self> {
        // The other end is let go, so that a hang-up shows when no host has it open.
        let (mut master, slave) = TTYPort::pair()?;
        let terminal = slave.name().ok_or(ErrorKind::NotFound)?;
        drop(slave);
        master.set_timeout(Duration::ZERO)?;
        std::os::unix::fs::symlink(&terminal, link)?;
        Ok(Self { master, terminal, link: link.to_owned(), is_open: false })
    }

    /// Whether a host had the port open at the last [`Pty::read`].
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// What the host has sent, without waiting.
    pub fn read<'a>(&mut self, buffer: &'a mut [u8]) -> &'a [u8] {
        let result = self.master.read(buffer);
        let was_open = self.is_open;
        self.is_open = match &result {
            Ok(count) => *count > 0,
            Err(error) => matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted),
        };
        if was_open && !self.is_open {
            self.discard_unread();
        }
        &buffer[..result.unwrap_or(0)]
    }

    /// Sends and removes as much of `bytes` as there is room for.
    pub fn write(&mut self, bytes: &mut Vec<u8>) {
        let mut sent = 0;
        while sent < bytes.len()
            && let Ok(count @ 1..) = self.master.write(&bytes[sent..bytes.len().min(sent + WRITE_BYTES)])
        {
            sent += count;
        }
        bytes.drain(..sent);
    }

    /// A real port keeps nothing for its next user. If this fails, that user sees a gap.
    fn discard_unread(&self) {
        if let Ok(slave) = serialport::new(&self.terminal, 0).exclusive(false).open_native() {
            let _ = slave.clear(ClearBuffer::Input);
        }
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        if fs::read_link(&self.link).is_ok_and(|target| target == Path::new(&self.terminal)) {
            let _ = fs::remove_file(&self.link);
        }
    }
}

/// Whether a link may be made at the rig's `port`: nothing is there, and it is not among the real devices.
/// A link to a pseudo-terminal that has gone, left by an emulator that was killed, is removed.
pub fn claim(port: &Path) -> bool {
    let is_terminal =
        |target: PathBuf| ["/dev/pts/", "/dev/ttys"].iter().any(|start| target.to_string_lossy().starts_with(start));
    let folder = port.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let is_windows_name =
        port.to_string_lossy().strip_prefix("COM").is_some_and(|number| number.parse::<u32>().is_ok());
    if is_windows_name || !fs::canonicalize(folder).is_ok_and(|folder| folder.is_dir() && !folder.starts_with("/dev")) {
        return false;
    }
    if !port.exists() && fs::read_link(port).is_ok_and(is_terminal) {
        let _ = fs::remove_file(port);
    }
    fs::symlink_metadata(port).is_err()
}
