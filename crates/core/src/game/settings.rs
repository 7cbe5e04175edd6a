//! What a user may choose about a run.

use std::time::Duration;

use super::named::named_enum;
use crate::error::{Error, Result};

named_enum!(
    /// An equilibrium-seeking method.
    Algorithm, "algorithm", {
        /// The first of `newton`, `cppp`, `pfb` and `forb` whose assumptions hold.
        Auto = "auto",
        /// Safeguarded semismooth Newton on the price and the multipliers.
        Newton = "newton",
        /// The asymmetric projection algorithm.
        Apa = "apa",
        /// Preconditioned forward-backward.
        Pfb = "pfb",
        /// Iterative Tikhonov regularisation.
        Itr = "itr",
        /// Inexact preconditioned proximal point, with an inner loop.
        Ppp = "ppp",
        /// Forward-backward-forward, with two rounds an iteration.
        Fbf = "fbf",
        /// Forward-reflected-backward.
        Forb = "forb",
        /// Customised preconditioned proximal point.
        Cppp = "cppp",
    }
);

named_enum!(
    /// How a first-order method extrapolates between iterations.
    Acceleration, "acceleration", {
        /// The plain method.
        None = "none",
        /// Inertia at every iteration.
        Inertial = "inertial",
        /// Inertia at every other iteration.
        Alternating = "alternating",
        /// Over-relaxation.
        Relaxed = "relaxed",
    }
);

/// The choices for one run. Start from [`Settings::default`] and set the fields that differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The method.
    pub algorithm: Algorithm,
    /// When absent, a method chosen by name runs plain and `auto` over-relaxes where it may.
    pub acceleration: Option<Acceleration>,
    /// The relative KKT residual at which a run has converged. Zero never stops a run early.
    pub tolerance: f64,
    /// The most rounds, set-up included.
    pub max_rounds: u64,
    /// The longest run. The driver watches the clock.
    pub time_limit: Option<Duration>,
    /// Threads for the agents of this process; 0 takes one for each core.
    pub threads: usize,
    /// Runs a method, or steps set by hand, outside the proved guarantee.
    pub force: bool,
    /// Every agent's step (`alpha_i`), in the game's own units.
    pub primal_step: Option<f64>,
    /// The coordinator's step (`beta`) on the average violation, in the game's own units.
    pub dual_step: Option<f64>,
    /// The inertia or the relaxation factor (`theta`).
    pub theta: Option<f64>,
    /// Takes the paper's step rules, 1% inside their bounds, with no scaling of units.
    pub paper_steps: bool,
    /// A cocoercivity constant (`gamma`) for `pfb` in place of the one that is derived.
    pub cocoercivity: Option<f64>,
    /// An earlier result to start from.
    pub warm_start: Option<WarmStart>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::Auto,
            acceleration: None,
            tolerance: 1e-9,
            max_rounds: 100_000,
            time_limit: None,
            threads: 0,
            force: false,
            primal_step: None,
            dual_step: None,
            theta: None,
            paper_steps: false,
            cocoercivity: None,
            warm_start: None,
        }
    }
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<()> {
        let refuse = |cause: String| Err(Error::Settings(cause));
        if !(0.0..1.0).contains(&self.tolerance) {
            return refuse(format!(
                "the tolerance must be at least 0 and below 1, not {}",
                self.tolerance
            ));
        }
        if self.max_rounds == 0 {
            return refuse("the round limit must be at least 1".into());
        }
        for (name, value) in [
            ("primal step", self.primal_step),
            ("dual step", self.dual_step),
            ("cocoercivity constant", self.cocoercivity),
        ] {
            if let Some(value) = value.filter(|value| !(value.is_normal() && *value > 0.0)) {
                return refuse(format!("the {name} must be a finite number above 0, not {value}"));
            }
        }
        match self.theta.filter(|theta| !(theta.is_finite() && *theta >= 0.0)) {
            Some(theta) => {
                refuse(format!("theta must be a finite number of at least 0, not {theta}"))
            }
            None => Ok(()),
        }
    }
}

/// The parts of an earlier result that a run can start from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WarmStart {
    /// The earlier average strategy.
    pub average: Vec<f64>,
    /// The earlier multipliers.
    pub multipliers: Vec<f64>,
    /// Earlier strategies by agent id. An agent that is missing here starts afresh.
    pub strategies: Vec<(String, Vec<f64>)>,
}
