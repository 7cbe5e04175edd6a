//! An agent's private set as bounds and rows, for the solvers that use no further structure.

use super::problem::Problem;
use crate::numeric::{dot, norm};

/// `lower <= normal' x <= upper`, with a normal of length one.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) normal: Vec<f64>,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Row {
    /// `None` for a row that constrains nothing.
    pub(super) fn new(mut normal: Vec<f64>, lower: f64, upper: f64) -> Option<Self> {
        let length = norm(&normal);
        normal.iter_mut().for_each(|entry| *entry /= length);
        (length > 0.0 && (lower.is_finite() || upper.is_finite())).then_some(Self {
            normal,
            lower: lower / length,
            upper: upper / length,
        })
    }
}

#[derive(Debug)]
pub(super) struct Polyhedron {
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) rows: Vec<Row>,
}

impl Polyhedron {
    /// The problem's bounds, total and running totals, after the given further rows.
    pub(super) fn new(problem: &Problem, mut rows: Vec<Row>) -> Self {
        let len = problem.lower.len();
        let prefix = |last: usize| (0..len).map(|slot| f64::from(slot <= last)).collect();
        rows.extend(Row::new(prefix(len), problem.total.min, problem.total.max));
        let running = problem.running.iter().enumerate();
        rows.extend(running.filter_map(|(slot, &(min, max))| Row::new(prefix(slot), min, max)));
        Self { lower: problem.lower.to_vec(), upper: problem.upper.to_vec(), rows }
    }

    /// A typical size of the bounds: the median of those that are finite and not zero.
    pub(super) fn unit(&self) -> f64 {
        let sides = self.rows.iter().flat_map(|row| [&row.lower, &row.upper]);
        let mut sizes: Vec<_> = (self.lower.iter().chain(&self.upper).chain(sides))
            .map(|bound| bound.abs())
            .filter(|size| size.is_normal())
            .collect();
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len().saturating_sub(1) / 2).copied().unwrap_or(1.0)
    }

    pub(super) fn clamp(&self, x: &mut [f64]) {
        for ((x, lower), upper) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *x = x.max(*lower).min(*upper);
        }
    }

    /// The distance by which `x` breaks the worst row.
    pub(super) fn breach(&self, x: &[f64]) -> f64 {
        self.rows.iter().fold(0.0, |worst: f64, row| {
            let level = dot(&row.normal, x);
            worst.max(row.lower - level).max(level - row.upper)
        })
    }
}
