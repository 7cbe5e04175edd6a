//! What does not change at a site: its circuits, its chargers and its defaults.
//!
//! `site` has the types, `room` what is left under each limit, and `file` reads them with `values` and `ocpp`.

mod file;
mod ocpp;
mod room;
mod site;
pub(crate) mod values;

pub(crate) use ocpp::{MOST_CONNECTORS, Ocpp};
pub(crate) use room::{Bounds, Fuse, Room};
pub(crate) use site::PHASES;
pub use site::{Charger, Circuit, Layout};
