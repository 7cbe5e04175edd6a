//! Charging sessions, load and price series, and the game made from them.
//!
//! A [`Plan`] reads the sessions and holds the game. Solve that game in any way, and the plan
//! turns the solution into an [`Answer`]. With no files, state a [`Problem`] and call
//! [`Plan::from_problem`].
//!
//! ```
//! use equipoise_charging::{Options, Plan, Source};
//!
//! let sessions = "id,arrival,departure,energy_kwh\nvan,2025-03-04 18:00,2025-03-05 06:00,24";
//! let mut options = Options::default();
//! options.max_power = Some(11.0);
//! let plan = Plan::new(&Source::bytes("depot", sessions), &options)?;
//! let answer = plan.answer(equipoise_core::solve(plan.game(), &Default::default())?)?;
//! assert!((answer.figures().peak_kw - 2.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod plan;
mod read;
#[doc(hidden)]
pub mod wording;

pub use answer::{Answer, FeederFigures, Figures, VehicleFigures};
pub use equipoise_tables::{DateOrder, Error, Format, Result, Source};
pub use plan::{Battery, Cause, Horizon, Plan, Problem, Session, Skipped};
pub use read::Options;
#[doc(hidden)]
pub use {plan::Graph, read::History};
