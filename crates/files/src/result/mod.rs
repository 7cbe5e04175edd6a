//! Results: written by a run, and read again to verify one or to start from it.
//!
//! It reads through `document`, and uses nothing of `game`.

mod read;
mod write;

pub use read::{SavedResult, read_result};
pub use write::{ResultFile, write_schedule, write_strategies};
