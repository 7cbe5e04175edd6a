//! Reads JSON and TOML into one tree that remembers its lines, so that one schema serves both.
//!
//! It knows only the keys `version`, `agents` and `id`, and uses nothing of `game` or `result`.

mod chunks;
mod json;
mod read;
mod table;
mod toml;
mod top_level;
mod value;

pub(crate) use read::read_document;
pub use read::read_settings;
pub use table::Table;
pub(crate) use table::naming_agent;
pub(crate) use top_level::Document;
pub use value::{Entry, Value};
