//! The sampling rate that the titles above a table may state.

use super::heading::seconds_in;
use super::spacing::rate_of_rounded;
use crate::import::reader::decode;

/// The rate in a title such as `Sampling rate: 1000 Hz` or `Sample interval (ms),2`.
pub fn stated_rate(above: &[Vec<u8>]) -> Option<f64> {
    above.iter().find_map(|line| {
        let line = decode(line).to_lowercase();
        let (label, rest) = line.split_at(line.find(|c: char| c.is_ascii_digit())?);
        let words: Vec<&str> = label.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        let (number, unit) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len()));
        let number = number.parse::<f64>().ok().filter(|number| *number > 0.0 && !label.ends_with('.'))?;
        let unit = unit.trim_start_matches([' ', '\t', ',', ';', '"']);
        let unit = if unit.is_empty() { *words.last()? } else { unit.split(|c: char| !c.is_alphabetic()).next()? };
        let about = |topics: &[&str]| label.contains("sampl") && topics.iter().any(|topic| label.contains(topic));
        let is_rate = about(&["rate", "freq"]) || matches!(words[..], ["fs" | "rate", ..]);
        match unit {
            "hz" if is_rate => Some(number),
            "khz" if is_rate => Some(number * 1e3),
            _ if about(&["interval"]) => Some(rate_of_rounded(number * seconds_in(unit)?)),
            _ => None,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_title_about_sampling_states_the_rate() {
        let rate = |line: &str| stated_rate(&[line.into()]);
        assert_eq!(rate("# Sampling rate: 2.5 kHz"), Some(2500.0));
        assert_eq!(rate("Sample frequency (Hz),500,,"), Some(500.0));
        assert_eq!(rate("Sample interval (ms);0.25"), Some(4000.0));
        assert_eq!(rate("Heart rate: 2 Hz"), None);
        assert_eq!(rate("Sampling rate: 1,000 Hz"), None);
        assert_eq!(rate("Sample interval (s),1e-3"), None);
    }
}
