//! A table's text in messages.

/// A user's text in quotes, with control characters escaped and cut to a readable length.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{:?}", format!("{}…", &text[..end])),
        None => format!("{text:?}"),
    }
}

/// The first few of a list, and how many more there are.
pub fn some_of(items: impl IntoIterator<Item = String>, most: usize) -> String {
    // Compiled once, and not for each kind of list.
    fn join(items: &mut dyn Iterator<Item = String>, most: usize) -> String {
        let shown = items.take(most).collect::<Vec<_>>().join(", ");
        match items.count() {
            0 => shown,
            more => format!("{shown} and {more} more"),
        }
    }
    join(&mut items.into_iter(), most)
}
