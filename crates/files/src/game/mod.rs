//! Game files: their keys, read from a `document`, and their writing. It uses nothing of `result`.

pub(crate) mod keys;
mod read;
mod write;

pub use read::{game_from_value, read_game};
pub use write::{save_game, write_game};
pub(crate) use write::{write_market, write_market_and_agents};
