//! The private side: the agents' data, and everything that reads it in a run. Only sums leave it.
//!
//! `local` holds the data and solves local problems. It uses `round`, and the agent halves of the
//! methods are written on it. `host` is the one file here that uses `methods`, to find those halves.

mod footprint;
mod host;
pub(crate) mod local;
mod survey;

pub use host::Host;
