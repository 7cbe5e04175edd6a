//! Games, local solvers and equilibrium-seeking methods of Equipoise.
//!
//! A [`Coordinator`] broadcasts a [`Signal`], a [`Host`] answers for its agents with a [`Report`],
//! and only the sum of the reports counts. [`solve`] runs both in one process.

mod agents;
mod coordinator;
mod driver;
mod error;
mod game;
#[doc(hidden)]
pub mod memory;
mod methods;
mod numeric;
mod round;
mod verify;

/// Reports as integers, for the masks of `equipoise-net`.
#[doc(hidden)]
pub mod integers {
    pub use crate::coordinator::{Reading, Scaling};
    pub use crate::numeric::wide::{add, subtract};
    pub use crate::round::scale::{Scale, host_bits};
}

pub use agents::Host;
pub use coordinator::{Checkpoint, Coordinator, Outcome, Progress, Status};
pub use driver::{Approach, Run, Solution, solve, solve_custom, solve_watched};
pub use error::{Error, Result};
pub use game::{
    AbsoluteCost, Acceleration, Agent, Algorithm, CustomGame, Equilibrium, Game, MAX_AGENTS,
    MAX_DIMENSION, MAX_SHARED_ROWS, Market, Matrix, Player, PowerCost, Price, Rows, Scenario,
    Settings, Shared, Usage, Values, WarmStart,
};
#[doc(hidden)]
pub use numeric::program::maximise;
pub use round::{Report, Signal};
pub use verify::{VERIFY_TOLERANCE, Verdict, Verification, verify};
