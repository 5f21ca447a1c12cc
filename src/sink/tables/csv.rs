//! Rows as CSV: UTF-8, commas, decimal points, and text that no spreadsheet takes for a formula.

use std::io::{self, Write};

use super::Cell;

/// Text that begins with one of these gets an apostrophe before it. To undo that, remove one leading apostrophe.
const GUARDED: [char; 8] = ['=', '+', '-', '@', '\t', '\r', '\n', '\''];

/// Appends a line of column names.
pub fn header<'a>(names: impl IntoIterator<Item = &'a str>, out: &mut Vec<u8>) -> io::Result<()> {
    row(&names.into_iter().map(|name| Cell::Text(name.into())).collect::<Vec<_>>(), out)
}

/// Appends a line. Numbers have the fewest digits that read back exactly; those that are not finite are left empty.
pub fn row(cells: &[Cell], out: &mut Vec<u8>) -> io::Result<()> {
    for (index, cell) in cells.iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        match cell {
            Cell::Number(number) if number.is_finite() => serde_json::to_writer(&mut *out, number)?,
            Cell::Empty | Cell::Number(_) => {}
            Cell::Integer(number) => write!(out, "{number}")?,
            Cell::Boolean(truth) => write!(out, "{truth}")?,
            Cell::Text(words) => text(words, out),
        }
    }
    out.write_all(b"\n")
}

/// Appends one cell of text.
pub fn text(text: &str, out: &mut Vec<u8>) {
    // A spreadsheet may trim spaces before it looks for a formula. A plain negative number is none.
    let risky = text.trim_start_matches(' ').starts_with(GUARDED) && !is_negative_number(text);
    let guard = if risky { "'" } else { "" };
    // Semicolons and tabs part cells in some locales.
    if text.contains([',', '"', '\n', '\r', ';', '\t']) {
        out.extend_from_slice(format!("\"{guard}{}\"", text.replace('"', "\"\"")).as_bytes());
    } else {
        out.extend_from_slice(guard.as_bytes());
        out.extend_from_slice(text.as_bytes());
    }
}

fn is_negative_number(text: &str) -> bool {
    text.starts_with('-') && text.parse::<f64>().is_ok_and(f64::is_finite)
}
