//! Refusals that name the place, the cause and the remedy.

use std::fmt;

/// Why a rig was refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RigError {
    origin: String,
    line: Option<(usize, String)>,
    message: String,
}

/// Longer lines are cut when quoted.
const QUOTED_CHARS: usize = 120;

impl RigError {
    /// An error about the file as a whole.
    pub(crate) fn new(origin: &str, message: impl Into<String>) -> Self {
        Self { origin: origin.to_owned(), line: None, message: message.into() }
    }

    /// An error at a byte offset of `text`.
    pub(crate) fn at(origin: &str, text: &str, offset: usize, message: impl Into<String>) -> Self {
        let before = &text.as_bytes()[..offset.min(text.len())];
        let index = memchr::memchr_iter(b'\n', before).count();
        let quoted = text.lines().nth(index).unwrap_or_default().trim();
        let line = Some((index + 1, quoted.chars().take(QUOTED_CHARS).collect()));
        Self { line, ..Self::new(origin, message) }
    }

    /// The line of the rig file at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line.as_ref().map(|(number, _)| *number)
    }

    /// The cause and the remedy, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for RigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.line {
            Some((number, quoted)) => {
                write!(f, "{}, line {number}: {}\n  {number} | {quoted}", self.origin, self.message)
            }
            None => write!(f, "{}: {}", self.origin, self.message),
        }
    }
}

impl std::error::Error for RigError {}

/// The remedy for a wrong name: the nearest right one if any is near, and the choices.
pub fn suggest<S: AsRef<str>>(wrong: &str, right: &[S]) -> String {
    const LISTED: usize = 40;
    let wrong: String = wrong.to_lowercase().chars().take(QUOTED_CHARS).collect();
    let names: Vec<&str> = right.iter().map(AsRef::as_ref).collect();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        strsim::jaro_winkler(&wrong, &name) + strsim::normalized_damerau_levenshtein(&wrong, &name)
    };
    // Reversed so that the earlier name wins a tie.
    let Some(nearest) = names.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) else {
        return "none is defined".to_owned();
    };
    let more = if names.len() > LISTED { ", …" } else { "" };
    let choices = format!("{}{more}", names[..names.len().min(LISTED)].join(", "));
    if likeness(nearest) >= 0.85 {
        format!("did you mean `{nearest}`? (choices: {choices})")
    } else {
        format!("use one of: {choices}")
    }
}
