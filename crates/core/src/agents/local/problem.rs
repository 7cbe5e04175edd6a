//! A separable local problem, and the space in which it is solved.

use std::ops::Range;

use nalgebra::DMatrix;

use super::curves::Curves;
use super::total::Total;
use crate::numeric::Skyline;

/// Minimise `x' diag(quadratic + own + weight) x / 2 + (cost + linear)' x + curves(x)` and the
/// total's cost, within the bounds. Every slice covers the agent's window.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) quadratic: &'a [f64],
    pub(crate) cost: &'a [f64],
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
    pub(crate) total: Total,
    pub(crate) curves: &'a Curves,
    pub(super) running: &'a [(f64, f64)],
    pub(super) linear: &'a [f64],
    pub(super) own: &'a [f64],
    pub(super) weight: f64,
}

/// Work space, allocated once for a block. After a solve it holds the answer's sensitivity: the
/// `matrix` if there is one, else `diag(slopes)` less one rank-one term for each segment.
pub(crate) struct Work {
    /// Slot by slot: how much the cost falls for a first unit, and one over the curvature.
    pub(super) gain: Vec<f64>,
    pub(super) softness: Vec<f64>,
    pub(super) stretches: Vec<Stretch>,
    pub(crate) slopes: Vec<f64>,
    pub(crate) segments: Vec<Segment>,
    pub(crate) matrix: Option<Skyline>,
    /// What the general solver left of the gradient.
    pub(crate) inexactness: f64,
}

/// Slots that share one multiplier on their sum.
pub(crate) struct Segment {
    pub(crate) slots: Range<usize>,
    /// `c` in `diag(slopes) - c slopes slopes'`.
    pub(crate) coupling: f64,
}

impl Work {
    /// The sensitivity that the last solve left, over the first slots of its window.
    pub(crate) fn sensitivity(&self, slots: usize) -> DMatrix<f64> {
        if let Some(matrix) = &self.matrix {
            return DMatrix::from_fn(slots, slots, |row, column| matrix.at(row, column));
        }
        let mut dense = DMatrix::zeros(slots, slots);
        for Segment { slots: own, coupling } in &self.segments {
            let free = || own.clone().filter(|&slot| slot < slots && self.slopes[slot] != 0.0);
            for column in free() {
                free().for_each(|row| {
                    dense[(row, column)] = -coupling * self.slopes[row] * self.slopes[column]
                });
                dense[(column, column)] += self.slopes[column];
            }
        }
        dense
    }

    pub(super) fn new(len: usize) -> Self {
        Self {
            gain: vec![0.0; len],
            softness: vec![0.0; len],
            stretches: Vec::with_capacity(len + 1),
            slopes: vec![0.0; len],
            segments: Vec::with_capacity(len),
            matrix: None,
            inexactness: 0.0,
        }
    }
}

/// A stretch of slots that is still to be solved.
pub(super) struct Stretch {
    pub(super) slots: Range<usize>,
    /// The running total before it.
    pub(super) before: f64,
    pub(super) total: Total,
    /// `total.squared` applies to `before + sum x`, which shifts the multiplier by this much.
    pub(super) shift: f64,
    pub(super) offset: f64,
}
