//! What a mark's words say about steps.

/// The part that a mark plays in the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cue<'a> {
    /// "snare start"
    Start(&'a str),
    /// "snare end"
    End(&'a str),
    /// Any other words.
    Plain(&'a str),
}

impl<'a> Cue<'a> {
    pub fn of(text: &'a str) -> Self {
        let text = text.trim();
        let Some((name, last)) = text.rsplit_once(char::is_whitespace) else { return Self::Plain(text) };
        let is_one_of = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(last));
        let name = name.trim_end_matches([' ', ':', ',']);
        if name.is_empty() {
            Self::Plain(text)
        } else if is_one_of(&["start", "begin", "on"]) {
            Self::Start(name)
        } else if is_one_of(&["end", "stop", "off"]) {
            Self::End(name)
        } else {
            Self::Plain(text)
        }
    }

    pub fn name(self) -> &'a str {
        let (Self::Start(name) | Self::End(name) | Self::Plain(name)) = self;
        name
    }
}
