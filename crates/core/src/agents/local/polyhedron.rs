//! An agent's private set as bounds and rows, for the solvers that use no further structure.

use super::problem::Problem;
use crate::numeric::{Least, dot, dot_size, norm};

/// A bound this many times further out than what matters would only cost Clarabel its digits.
pub(super) const FAR: f64 = 1e6;

/// `lower <= normal' x <= upper`, with a normal of length one.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) normal: Vec<f64>,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Row {
    fn breach(&self, x: &[f64]) -> f64 {
        let level = dot(&self.normal, x);
        (self.lower - level).max(level - self.upper)
    }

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

    fn bounds(&self) -> impl Iterator<Item = f64> {
        let sides = self.rows.iter().flat_map(|row| [row.lower, row.upper]);
        self.lower.iter().chain(&self.upper).copied().chain(sides)
    }

    /// The size of the least that is not zero, if there is one.
    pub(super) fn least_bound(&self) -> f64 {
        Least::of(self.bounds()).size().unwrap_or(0.0)
    }

    /// A typical size of the bounds: the median of those that are neither zero nor far beyond both
    /// the least one and the set's distance from zero.
    pub(super) fn unit(&self) -> f64 {
        let origin = self.clamped_origin();
        let near = self.least_bound().max(self.breach(&origin));
        let sizes = self.bounds().map(f64::abs);
        let mut sizes: Vec<_> =
            sizes.filter(|size| size.is_normal() && *size <= FAR * near).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len().saturating_sub(1) / 2).copied().unwrap_or(1.0)
    }

    /// The least of the bounds that are far beyond this unit.
    pub(super) fn next_unit(&self, unit: f64) -> Option<f64> {
        Least::of(self.bounds().filter(|bound| bound.abs() > FAR * unit)).size()
    }

    pub(super) fn clamped_origin(&self) -> Vec<f64> {
        let mut origin = vec![0.0; self.lower.len()];
        self.clamp(&mut origin);
        origin
    }

    /// The moves from `x` that keep to the set, with each row eased by `share` of its terms.
    pub(super) fn seen_from(&self, x: &[f64], share: f64) -> Self {
        let less_x = |bounds: &[f64]| bounds.iter().zip(x).map(|(bound, x)| bound - x).collect();
        let row = |row: &Row| {
            let level = dot(&row.normal, x);
            let ease = share * dot_size(&row.normal, x);
            Row {
                normal: row.normal.clone(),
                lower: row.lower - level - ease,
                upper: row.upper - level + ease,
            }
        };
        Self {
            lower: less_x(&self.lower),
            upper: less_x(&self.upper),
            rows: self.rows.iter().map(row).collect(),
        }
    }

    /// Whether `x` meets every row to within `share` of that row's own terms. Where those vanish,
    /// the set's least bound stands in.
    pub(super) fn holds(&self, x: &[f64], share: f64) -> bool {
        let least = self.least_bound();
        self.rows.iter().all(|row| row.breach(x) <= share * dot_size(&row.normal, x).max(least))
    }

    pub(super) fn clamp(&self, x: &mut [f64]) {
        for ((x, lower), upper) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *x = x.max(*lower).min(*upper);
        }
    }

    /// The distance by which `x` breaks the worst row.
    pub(super) fn breach(&self, x: &[f64]) -> f64 {
        self.rows.iter().map(|row| row.breach(x)).fold(0.0, f64::max)
    }
}
