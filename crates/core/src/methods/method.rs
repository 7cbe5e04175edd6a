//! What a method declares, and what its coordinator half is given.

use super::momentum::{Momentum, Offer};
use crate::agents::local::AgentHalf;
use crate::error::Result;
use crate::game::{Algorithm, Settings};
use crate::round::{Halt, Profile, Report, Request, Terms};

/// The memory in which `newton` has agents keep their best strategies, for the method after it.
pub(super) const BEST: usize = 1;

pub(crate) struct Declaration {
    pub(crate) algorithm: Algorithm,
    pub(super) agent_halves: &'static [AgentHalf],
    pub(super) accelerations: &'static [Offer],
    /// Why its assumptions fail on a game. The profile is absent before the survey.
    pub(super) objection: fn(&Terms, &Settings, Option<&Profile>) -> Option<Objection>,
    /// Makes the coordinator half.
    pub(crate) begin: fn(&Context, Beginning) -> Box<dyn Method>,
}

pub(super) enum Objection {
    /// It would run, with no guarantee.
    Unproved(String),
    /// It cannot run.
    Impossible(String),
}

pub(crate) struct Context<'a> {
    pub(crate) terms: &'a Terms,
    pub(crate) settings: &'a Settings,
    pub(crate) profile: &'a Profile,
    pub(crate) halt: &'a Halt,
}

/// Where a method starts. Agents start from the strategies that they hold.
pub(crate) struct Beginning {
    pub(crate) average: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    /// Whether these come from an earlier run or an earlier part of this one.
    pub(crate) warm: bool,
    /// Whether agents should first go back to the best strategies that `newton` had them keep.
    pub(crate) from_best: bool,
    pub(crate) momentum: Momentum,
}

/// What the stop test found in a round.
pub(crate) struct Residual {
    /// The worst of the relative stationarity, violation and complementarity.
    pub(crate) total: f64,
    /// The agents' root mean square distance from optimality at the broadcast, in a price's units.
    pub(crate) error: f64,
    /// The norm that stationarity is relative to.
    pub(crate) price_size: f64,
    /// The root mean square norm of a strategy.
    pub(crate) strategy_size: f64,
}

/// The coordinator half of a method. The two calls alternate.
pub(crate) trait Method: Send {
    fn request(&mut self, context: &Context) -> Request;
    /// The residual is there if the requested operation measures.
    fn absorb(
        &mut self,
        context: &Context,
        sum: &Report,
        residual: Option<&Residual>,
    ) -> Result<Step>;
}

/// What a round amounted to.
pub(crate) enum Step {
    /// Set-up, or part of an iteration.
    Round,
    Iteration,
    /// The method gives up, and this was its best point.
    Stalled {
        average: Vec<f64>,
        multipliers: Vec<f64>,
        residual: f64,
    },
}
