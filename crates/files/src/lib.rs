//! The game, market and result files of Equipoise.
//!
//! Large JSON files are read in bounded chunks and written as a stream, on every core.

mod atomic;
mod document;
mod error;
mod game;
mod names;
mod paths;
mod result;
mod split;
mod stream;
#[cfg(test)]
mod tests;
mod version;

pub use atomic::{
    check_outputs, create_directory, remove_files, remove_leftovers, rename_file, write_atomically,
    write_privately,
};
pub use document::{Entry, Value};
#[doc(hidden)]
pub use document::{Table, read_settings};
pub use error::{Error, Result};
pub use game::{game_from_value, read_game, save_game, write_game};
pub use names::{csv_cell, file_stems};
pub use result::{
    ResultFile, SavedResult, StrategyFiles, read_result, write_schedule, write_strategies,
};
pub use split::{MarketFile, read_agent_files, split_game};
