//! Step sizes from the theory and the summed set-up figures.
//!
//! Shared rows are weighted so that every row has the norm of the game's stiffness. That is a change
//! of the multipliers' units, under which all proofs hold, and it makes rounds independent of units.

use crate::error::{Error, Result};
use crate::game::Settings;

/// Steps sit this far inside their bounds.
pub(crate) const INSIDE: f64 = 0.99;

/// The constants that bound the steps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Constants {
    pub(crate) population: f64,
    /// Of the pseudo-gradient (`l`). Above zero.
    pub(crate) lipschitz: f64,
    /// The mean over agents of the weighted `|A_i|`.
    pub(crate) mean_usage: f64,
    /// Their root mean square. Times the root of N, it bounds the weighted `|A|`.
    pub(crate) rms_usage: f64,
}

/// Agent `i` steps by `alpha_i = 1 / (weight + usage_share * |A_i|)`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Steps {
    pub(crate) weight: f64,
    pub(crate) usage_share: f64,
    /// On the weighted rows' average violation (`beta`).
    pub(crate) dual: f64,
}

impl Steps {
    /// The paper's rule for a preconditioner that exceeds `margin` (`delta`) on the strategies:
    /// `alpha_i < 1 / (|A_i| + margin)` and `beta < 1 / (mean |A_i| + dual_margin / N)`.
    pub(crate) fn preconditioned(
        constants: &Constants,
        settings: &Settings,
        margin: f64,
        dual_margin: f64,
    ) -> Result<Self> {
        let Constants { population, mean_usage, rms_usage, .. } = *constants;
        let coupling = rms_usage * rms_usage;
        // One step for all needs `(1 / alpha - margin) / beta > |A|^2 / N`.
        let (weight, dual) = match (settings.primal_step.map(f64::recip), settings.dual_step) {
            (None, None) => {
                let dual = reciprocal(mean_usage + dual_margin / population) * INSIDE;
                return Ok(Self { weight: margin / INSIDE, usage_share: 1.0 / INSIDE, dual });
            }
            (Some(weight), Some(dual)) => (weight, dual),
            (None, Some(dual)) => ((margin + dual * coupling) / INSIDE, dual),
            (Some(weight), None) if weight > margin => {
                (weight, INSIDE * (weight - margin) * reciprocal(coupling))
            }
            (Some(weight), None) => (weight, INSIDE * weight * reciprocal(coupling)),
        };
        Self::by_hand(settings, weight, dual, margin + dual * coupling)
    }

    /// Refuses a weight that is not above the least that the proof allows, unless it is forced.
    pub(crate) fn by_hand(
        settings: &Settings,
        weight: f64,
        dual: f64,
        least_weight: f64,
    ) -> Result<Self> {
        if weight <= least_weight && !settings.force {
            return Err(Error::Settings(format!(
                "the steps are outside the proved bound: with the dual step {dual:.4e}, the primal step must be below {:.4e}; --force runs them anyway",
                1.0 / least_weight
            )));
        }
        Ok(Self { weight, usage_share: 0.0, dual })
    }
}

/// With no shared row in use, any dual step will do.
pub(crate) fn reciprocal(value: f64) -> f64 {
    if value > 0.0 { 1.0 / value } else { 1.0 }
}
