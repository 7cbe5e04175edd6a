//! Where a plan's values came from. Planning ignores it, and the answer passes it on.

use serde::Serialize;

/// A row that could not be used.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// Where it starts in the file, counted from 1.
    pub line: u64,
    /// What is wrong with it.
    pub reason: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// The sessions' file, without its directories.
    pub(crate) name: Option<String>,
    /// How the files were read and what was chosen for the user, a line for each fact.
    pub(crate) understood: Vec<String>,
    /// What the readers doubt.
    pub(crate) warnings: Vec<String>,
    /// How the user can plan whole the stays that the horizon cuts.
    pub(crate) cut_remedy: Option<String>,
    pub(crate) skipped: Vec<Skipped>,
}
