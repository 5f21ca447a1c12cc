//! The encoding and line ends of a text file, so that it can be written back as it was.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Spelling {
    encoding: &'static Encoding,
    has_mark: bool,
    line_end: &'static str,
}

impl Spelling {
    /// How `bytes` spell `text`, whose lines end in `\n`.
    pub fn of(bytes: &[u8], text: &str) -> Self {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        let candidates = [UTF_8, UTF_16LE, UTF_16BE, WINDOWS_1252, detector.guess(None, Utf8Detection::Deny)];
        let printed = |text: &str| text.replace(char::is_control, "");
        let decode = |encoding: &'static Encoding| encoding.decode_with_bom_removal(bytes).0;
        // Padding is not printed, but the other half of a UTF-16 character must count.
        let fits = |encoding: &&'static Encoding| {
            let decoded = decode(encoding);
            !decoded.trim_end_matches('\0').contains('\0') && printed(&decoded) == printed(text)
        };
        let encoding = candidates.into_iter().find(fits).unwrap_or(UTF_8);
        let decoded = decode(encoding);
        let line_end = ["\r\n", "\n", "\r"].into_iter().find(|end| decoded.contains(end)).unwrap_or("\n");
        Self { encoding, has_mark: Encoding::for_bom(bytes).is_some(), line_end }
    }

    /// In UTF-8 instead, if the file's own code page cannot hold the text.
    pub fn write(&self, text: &str) -> Vec<u8> {
        let text = format!("{}{}", if self.has_mark { "\u{feff}" } else { "" }, text.replace('\n', self.line_end));
        if self.encoding == UTF_16LE || self.encoding == UTF_16BE {
            let bytes_of = if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return text.encode_utf16().flat_map(bytes_of).collect();
        }
        let (bytes, _, is_lossy) = self.encoding.encode(&text);
        if is_lossy { text.as_bytes().to_vec() } else { bytes.into_owned() }
    }
}
