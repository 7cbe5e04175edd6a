//! The coordinator's copy of the iterate. Sums are linear, so it extrapolates them just as each
//! agent does its strategy.

use super::operations::Stepping;
use super::steps::{Constants, Steps};
use crate::methods::method::Context;
use crate::methods::momentum::{Extrapolation, Momentum};
use crate::round::{Fields, Operation, Request};

/// What the coordinator knows of an iterate.
#[derive(Clone, Default)]
pub(crate) struct Point {
    pub(crate) average: Vec<f64>,
    /// `(A x - b) / N`.
    pub(crate) violation: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
}

pub(crate) struct Iterates {
    pub(crate) current: Point,
    /// The extrapolated point that the iteration starts from.
    pub(crate) anchor: Point,
    pub(super) before: Point,
    pub(crate) momentum: Momentum,
    pub(super) extrapolation: Extrapolation,
    /// Since the steps were last set.
    pub(crate) iteration: u64,
    pub(crate) constants: Constants,
    pub(crate) steps: Steps,
    pub(crate) row_weights: Vec<f64>,
}

impl Iterates {
    pub(crate) fn extrapolate(&mut self) {
        let current = &self.current;
        let anchor = &mut self.anchor;
        let before = &mut self.before;
        self.extrapolation = self.momentum.before(self.iteration);
        self.extrapolation.apply(&current.average, &mut anchor.average, &mut before.average);
        self.extrapolation.apply(&current.violation, &mut anchor.violation, &mut before.violation);
        self.extrapolation.apply(
            &current.multipliers,
            &mut anchor.multipliers,
            &mut before.multipliers,
        );
    }

    pub(crate) fn stepping(&self) -> Stepping {
        let Steps { weight, usage_share, .. } = self.steps;
        Stepping { weight, usage_share, extrapolation: self.extrapolation }
    }

    /// A request at the anchor.
    pub(crate) fn request(
        &self,
        operation: &'static Operation,
        parameters: impl Fields,
    ) -> Request {
        Request {
            operation,
            average: self.anchor.average.clone(),
            multipliers: self.anchor.multipliers.clone(),
            parameters: parameters.pack(),
        }
    }

    /// Sets the multipliers to `from` plus a dual step along `violation`, without projection.
    pub(crate) fn ascend(&mut self, from: &[f64], violation: impl Fn(&Self, usize) -> f64) {
        for (row, from) in from.iter().enumerate() {
            self.current.multipliers[row] =
                from + self.steps.dual * self.row_weights[row].powi(2) * violation(self, row);
        }
    }

    /// The dual step on the reflected violation `avg(2 A x - A anchor - b)`.
    pub(crate) fn ascend_reflected(&mut self, context: &Context) {
        let from = self.anchor.multipliers.clone();
        self.ascend(&from, |run, row| 2.0 * run.current.violation[row] - run.anchor.violation[row]);
        context.terms.project_multipliers(&mut self.current.multipliers);
    }
}
