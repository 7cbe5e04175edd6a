//! From a [`Problem`] of typed values to a feasible game.
//!
//! Nothing here reads a file, a table or a flag. Of `equipoise_tables` it may use only the error,
//! `time`, `zone` and `wording`, and it may not use `read` or `answer`.

mod capacity;
mod fleet;
mod game;
mod horizon;
mod origin;
mod problem;

pub use capacity::Graph;
pub(crate) use capacity::keep_limits;
pub use fleet::Cause;
pub use horizon::Horizon;
pub(crate) use horizon::MOST_HOURS;
pub(crate) use origin::Origin;
pub use origin::Skipped;
pub use problem::{Battery, Problem, Session};
pub(crate) use problem::{LEAST_EFFICIENCY, MOST_FEEDERS, MOST_VEHICLE_SLOTS, check_amount};

use equipoise_core::Game;

use crate::{Error, Result};
use capacity::Allowance;
use fleet::Fleet;
use game::FeederRows;

/// A charging problem that is ready to be solved.
///
/// Its game is always feasible: where the limits cannot serve everyone, each vehicle's energy is
/// already cut to its fair share of the most that they can deliver.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) horizon: Horizon,
    pub(crate) fleet: Fleet,
    pub(crate) base: Vec<f64>,
    pub(crate) tariff: Option<Vec<f64>>,
    pub(crate) currency: Option<String>,
    pub(crate) slope: f64,
    pub(crate) limit: Option<f64>,
    /// The fleet's load with everyone at full power from arrival.
    pub(crate) uncoordinated: Vec<f64>,
    pub(crate) allowance: Allowance,
    pub(crate) feeder_rows: FeederRows,
    pub(crate) origin: Origin,
    game: Game,
}

impl Plan {
    /// Builds the game from values. The error names the first of them that cannot be used.
    ///
    /// ```
    /// use std::time::{Duration, SystemTime};
    ///
    /// use equipoise_charging::{Horizon, Plan, Problem, Session};
    ///
    /// let start = SystemTime::now();
    /// let horizon = Horizon::new(start, "Europe/Oslo", Duration::from_hours(1), 4)?;
    /// let stay = start..start + Duration::from_hours(4);
    /// let mut problem = Problem::new(horizon, vec![Session::new("van", stay, 24.0, 11.0)]);
    /// problem.base_load_kw = Some(vec![8.0, 8.0, 2.0, 2.0]);
    /// problem.limit_kw = Some(11.5);
    ///
    /// let plan = Plan::from_problem(&problem)?;
    /// let answer = plan.answer(equipoise_core::solve(plan.game(), &Default::default())?)?;
    /// assert!(answer.figures().peak_kw <= 11.5 && answer.figures().short.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_problem(problem: &Problem) -> Result<Self> {
        problem.check().map_err(Error::new)?;
        let slots = problem.horizon.slots;
        let fleet = Fleet::new(problem);
        game::check_memory(&fleet, slots, problem.limit_kw)
            .map_err(|lack| Error::new(lack.to_string()))?;
        let base = problem.base_load_kw.clone().unwrap_or(vec![0.0; slots]);
        let tariff = problem.tariff.as_deref();
        let uncoordinated = fleet.uncoordinated_load(slots);
        let slope =
            problem.slope.unwrap_or_else(|| game::usual_slope(tariff, &base, &uncoordinated));
        let allowance = Allowance::new(&fleet, &base, problem.limit_kw);
        let offset = |slot: usize| tariff.map_or(0.0, |tariff| tariff[slot]) + slope * base[slot];
        let (game, feeder_rows) =
            game::build(&fleet, &allowance, slope, (0..slots).map(offset).collect());
        Ok(Self {
            horizon: problem.horizon.clone(),
            fleet,
            base,
            tariff: problem.tariff.clone(),
            currency: problem.currency.clone(),
            slope,
            limit: problem.limit_kw,
            uncoordinated,
            allowance,
            feeder_rows,
            origin: Origin::default(),
            game,
        })
    }

    /// The game to solve: an agent for each vehicle, whose strategy is its kW in each slot.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// How the files were read and what was chosen for the user, a line for each fact. It is empty
    /// for a plan made from values.
    pub fn understood(&self) -> &[String] {
        &self.origin.understood
    }
}
