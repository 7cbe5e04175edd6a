//! Self-contained HTML reports of Equipoise: one file with no script, which works offline.
//!
//! [`write_report`] reports on any game. A [`Page`] is put together from the same parts.

mod chart;
#[doc(hidden)]
pub mod figure;
mod frame;
mod game;
mod heat_map;
mod page;
mod text;

pub use chart::{Series, Stroke};
pub use frame::Slots;
pub use game::write_report;
pub use page::Page;
