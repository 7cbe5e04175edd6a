//! Plays a log through the controller with no foresight, beside the usual rules and the bound.
//!
//! `world` makes a site and its stays from a log, `simulation` plays one policy on it, and `bound` finds
//! what foresight could deliver. `run` does all of that and gives a `score` each, which `summary` and
//! `report` write. It may use every other part of the crate.

mod bound;
mod report;
mod run;
mod score;
mod simulation;
mod summary;
mod world;

pub use run::Replay;
pub use score::Score;
pub use simulation::{Policy, Simulation};
pub use world::{Choices, Stay, World};
