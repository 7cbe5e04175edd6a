//! The version of the file formats.

/// The version of the game, market and result files that this release reads and writes.
pub(crate) const VERSION: u32 = 1;
