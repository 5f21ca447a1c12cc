//! Reads a TOML file as editors really save it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::RigError;

/// Rig files are a few kilobytes; anything past this is some other file.
const MAX_BYTES: u64 = 1 << 20;

/// The file's text with `\n` line ends, from UTF-8, UTF-16 or a legacy code page.
pub fn read_text(path: &Path) -> Result<String, RigError> {
    let origin = path.display().to_string();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| RigError::new(&origin, format!("cannot be read: {error}; check the path")))?;
    if bytes.len() as u64 > MAX_BYTES {
        let message = "is over 1 MiB, so it is no rig file; a recording is read with `hemowave analyze`";
        return Err(RigError::new(&origin, message));
    }
    let (text, _, _) = encoding_of(&bytes).decode(&bytes);
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        let message = "is not text, so it is no rig file; a session is played with `hemowave replay`";
        return Err(RigError::new(&origin, message));
    }
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    // Text pasted from a web page has no-break spaces, which nobody can see and TOML allows only inside quotes.
    let has_stray_spaces = text.contains('\u{a0}') && toml_edit::Document::parse(&text).is_err();
    Ok(if has_stray_spaces { text.replace('\u{a0}', " ") } else { text })
}

/// The encoding to assume when there is no byte-order mark; `decode` itself obeys a mark.
fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [first, 0, ..] if *first != 0 => UTF_16LE,
        [0, second, ..] if *second != 0 => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        // A few lone signs, as in µm or cm², are too little for the detector, and mean this code page.
        _ if bytes.iter().all(|byte| byte.is_ascii() || b"\xB0\xB1\xB2\xB3\xB5\xB7".contains(byte)) => WINDOWS_1252,
        _ => {
            let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
            detector.guess(None, chardetng::Utf8Detection::Deny)
        }
    }
}
