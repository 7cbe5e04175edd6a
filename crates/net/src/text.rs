//! Text for messages and logs. What a peer wrote is bounded and escaped first.

use std::fmt::Write;

const NAMES_SHOWN: usize = 10;
/// In characters: more than any honest id or status needs.
pub(crate) const LONGEST_NAME: usize = 64;
/// In characters: a sentence or two.
pub(crate) const LONGEST_CAUSE: usize = 300;
/// In characters: a refusal may name ten agents.
pub(crate) const LONGEST_REFUSAL: usize = 2000;

/// Foreign text on one line of at most `limit` characters.
pub(crate) fn printable(text: &str, limit: usize) -> String {
    let mut shown = String::new();
    for (count, character) in text.chars().enumerate() {
        if count == limit {
            return shown + "...";
        } else if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Such as `agent "a"`, or `agents "a", "b" and 7 more`.
pub(crate) fn agents<S: AsRef<str>>(ids: impl ExactSizeIterator<Item = S>) -> String {
    let count = ids.len();
    let shown: Vec<_> = ids
        .take(NAMES_SHOWN)
        .map(|id| format!("\"{}\"", printable(id.as_ref(), LONGEST_NAME)))
        .collect();
    let mut text = format!("agent{} {}", if count == 1 { "" } else { "s" }, shown.join(", "));
    if count > NAMES_SHOWN {
        let _ = write!(text, " and {} more", count - NAMES_SHOWN);
    }
    text
}

/// The innermost cause, since the layers of a transport error above it say little.
pub(crate) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    printable(&error.to_string(), LONGEST_CAUSE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_cannot_forge_or_flood_a_log_line() {
        assert_eq!(agents(["a\n\x1b[2J"].iter()), r#"agent "a\n\u{1b}[2J""#);
        let text = agents(std::iter::repeat_n("x".repeat(10_000), 500));
        assert!(text.ends_with("...\" and 490 more") && text.len() < 800, "{text}");
    }
}
