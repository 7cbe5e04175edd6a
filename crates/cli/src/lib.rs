//! Equilibria of many agents who share a price and a capacity, without their private data.
//!
//! Each agent minimises its own cost plus a price that depends on the average strategy. Build a
//! [`Game`] or take one from [`read_game`], and give it to [`solve`]:
//!
//! ```
//! use equipoise::{Agent, Game, Market, Price, Settings, Status, solve};
//!
//! let price = Price::Affine { slope: 2.0.into(), offset: (-9.0).into() };
//! let agents = vec![Agent::new("north"), Agent::new("south")];
//! let solution = solve(&Game { market: Market::new(1, price), agents }, &Settings::default())?;
//! assert_eq!(solution.outcome.status, Status::Converged);
//! assert!(solution.x.iter().all(|x| (x - 3.0).abs() < 1e-6));
//! # Ok::<(), equipoise::Error>(())
//! ```
//!
//! For any other cost or set, implement [`Player`] and call [`solve_custom`]. The crate
//! `equipoise-core` has the solver alone, with no files and no network, and the two halves of a
//! round for a driver of your own.

mod command_line;
mod commands;
mod failure;
mod interrupt;
mod logging;
mod memory;
mod network;
mod options;
mod output;
mod processes;
mod progress;
mod reading;
mod run;

pub use command_line::run_command_line;
pub use equipoise_core::{
    AbsoluteCost, Acceleration, Agent, Algorithm, CustomGame, Equilibrium, Error, Game, Market,
    Matrix, Outcome, Player, PowerCost, Price, Progress, Result, Rows, Scenario, Settings, Shared,
    Solution, Status, Usage, VERIFY_TOLERANCE, Values, Verdict, Verification, WarmStart, solve,
    solve_custom, solve_watched, verify,
};
pub use equipoise_files::{Error as FileError, read_game, save_game};
