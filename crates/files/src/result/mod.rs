//! Results: written by a run, and read again to verify one or to start from it.
//!
//! It reads through `document`, and uses nothing of `game`.

mod read;
mod strategies;
mod write;

pub use read::{SavedResult, read_result};
pub use strategies::{StrategyFiles, write_strategies};
pub use write::{ResultFile, write_schedule};
