//! From tables and flags to a [`Problem`](crate::Problem).
//!
//! `sessions` and `series` each read one file whole. `horizon` then settles the window of
//! arrivals, `selection` takes the sessions in it, `end` settles how long their plan runs, and
//! `problem` puts these steps together. It may use `equipoise_tables` and `plan`,
//! but not `answer`.

mod end;
mod history;
mod horizon;
mod options;
mod power;
mod problem;
mod selection;
mod series;
mod sessions;
mod start;
mod words;

pub use history::History;
pub use options::Options;

use self::options::Extent;
use crate::plan::Plan;
use crate::wording::significant;
use crate::{Result, Source};

impl Plan {
    /// Reads the sessions and any series, and builds the game as [`Plan::from_problem`] does.
    pub fn new(sessions: &Source, options: &Options) -> Result<Self> {
        let (problem, origin) = problem::read(sessions, options, Extent::Stated)?;
        let mut plan = Self::from_problem(&problem)?;
        plan.origin = origin;
        if plan.tariff.is_some() {
            plan.origin.understood.push(format!(
                "Slope: each kW of load adds {} to the price of a kWh (--slope)",
                significant(plan.slope)
            ));
        }
        Ok(plan)
    }
}
