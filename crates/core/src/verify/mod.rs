//! Checks a result from the game alone, so that a mistake in a method or a local solver cannot
//! vouch for itself. It shares with them the game's validation and `numeric`, whose call to Clarabel
//! proposes multipliers and responses that are then judged here.
//!
//! `point`, `view`, `shared` and `sizes` state what the agents face. On them, `stationarity` finds
//! the KKT residual, `response` what an agent could gain, and `check` the verdict.

mod balance;
mod chain;
mod check;
mod model;
mod moves;
mod multipliers;
mod parallel;
mod point;
mod response;
mod room;
mod shared;
mod sizes;
mod stationarity;
mod verdict;
mod view;

pub use check::{VERIFY_TOLERANCE, verify};
pub use verdict::{Verdict, Verification};
