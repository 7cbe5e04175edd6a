//! One agent in packed form.

use std::ops::Range;

use nalgebra::DMatrix;

use super::curves::{Curves, NO_CURVES};
use super::dual::Dual;
use super::general::General;
use super::problem::Problem;
use super::total::Total;
use super::usage::SparseUsage;
use crate::game::Player;

/// One agent. Its coefficients lie in its block's data.
pub(super) struct Member {
    /// The slots that it works on, in whole vectors. Its strategy is zero in all others.
    pub(super) window: Range<usize>,
    /// Where its quadratic cost, linear cost, lower bounds and upper bounds start.
    pub(super) fields: [usize; 4],
    pub(super) total: Total,
    /// The last multiplier on its total, where the next search starts.
    pub(super) multiplier: f64,
    /// The norm of its usage with the rows weighted, for first-order steps.
    pub(super) usage_norm: f64,
    pub(super) extra: Option<Box<Extra>>,
}

/// What most agents do without.
#[derive(Default)]
pub(super) struct Extra {
    pub(super) curves: Option<Curves>,
    /// `(min, max)` of the running total after each slot of the window.
    pub(super) running: Vec<(f64, f64)>,
    pub(super) dense: Option<DMatrix<f64>>,
    /// Present for an agent with `rows`.
    pub(super) dual: Option<Dual>,
    pub(super) general: Option<General>,
    pub(super) usage: Option<SparseUsage>,
    pub(super) player: Option<Box<dyn Player>>,
}

impl Member {
    /// Even where a search starts shows in the last digits of its answer.
    pub(super) fn forget(&mut self) {
        self.multiplier = 0.0;
        self.usage_norm = 0.0;
        if let Some(extra) = &mut self.extra {
            // Without rows it began at some round's strategy, and is made again when needed.
            extra.general.take_if(|_| extra.dual.is_none());
            extra.dual.iter_mut().for_each(Dual::forget);
            extra.general.iter_mut().for_each(General::forget);
        }
    }

    /// The agent's own problem, with nothing added.
    #[inline(always)]
    pub(super) fn problem<'a>(&'a self, data: &'a [f64]) -> Problem<'a> {
        let len = self.window.len();
        let field = |kind: usize| &data[self.fields[kind]..][..len];
        let extra = self.extra.as_deref();
        Problem {
            quadratic: field(0),
            cost: field(1),
            lower: field(2),
            upper: field(3),
            total: self.total,
            curves: extra.and_then(|extra| extra.curves.as_ref()).unwrap_or(&NO_CURVES),
            running: extra.map_or(&[], |extra| &extra.running),
            linear: &data[..len],
            own: &data[..len],
            weight: 0.0,
        }
    }
}
