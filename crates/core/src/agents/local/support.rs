//! The least value of a linear function over a private set, for certificates of infeasibility.

use std::cmp::Ordering;

use super::conic::{self, Found};
use super::polyhedron::Polyhedron;
use super::problem::Problem;
use super::usage::CANCELLED;
use crate::numeric::{dot, dot_size, norm};

/// A hundred times Clarabel's tolerance, which keeps a bound on the safe side.
const UNRESOLVED: f64 = 1e-8;

/// A lower bound on the function, and the size of the terms that made it.
pub(crate) struct Bound {
    pub(crate) value: f64,
    pub(crate) size: f64,
}

/// Exact, for bounds and a total. By duality, any multiplier `nu` on the total gives a lower bound,
/// and the best is zero or minus one of the coefficients.
pub(super) fn over_box(problem: &Problem, coefficients: &[f64]) -> Option<Bound> {
    let (mut low, mut high, mut multiplier) = (f64::NEG_INFINITY, f64::INFINITY, 0.0);
    loop {
        let (bound, rises) = dual(problem, coefficients, multiplier);
        match rises {
            Ordering::Greater => low = multiplier,
            Ordering::Less => high = multiplier,
            Ordering::Equal => {}
        }
        let candidates = || coefficients.iter().map(|c| -c).filter(|&nu| low < nu && nu < high);
        let (least, most) =
            candidates().fold((high, low), |ends, nu| (nu.min(ends.0), nu.max(ends.1)));
        let off_middle = |nu: &f64| (nu - least.midpoint(most)).abs();
        match candidates().min_by(|a, b| off_middle(a).total_cmp(&off_middle(b))) {
            Some(next) if rises != Ordering::Equal => multiplier = next,
            _ => return bound.value.is_finite().then_some(bound),
        }
    }
}

/// The bound that a multiplier gives, and the sign of its slope in that multiplier.
fn dual(problem: &Problem, coefficients: &[f64], multiplier: f64) -> (Bound, Ordering) {
    let (min, max) = match problem.total {
        total if multiplier > 0.0 => (total.max, total.max),
        total if multiplier < 0.0 => (total.min, total.min),
        total => (total.min, total.max),
    };
    let first = if multiplier == 0.0 { 0.0 } else { -multiplier * min };
    let mut bound = Bound { value: first, size: first.abs() };
    // The range of `sum x` over the minimisers.
    let (mut least, mut most) = (0.0, 0.0);
    for ((coefficient, &lower), &upper) in coefficients.iter().zip(problem.lower).zip(problem.upper)
    {
        let rate = coefficient + multiplier;
        let end = if rate > 0.0 { lower } else { upper };
        let term = rate * end;
        let tied = rate.abs() <= CANCELLED * coefficient.abs();
        least += if tied { lower } else { end };
        most += if tied { upper } else { end };
        if !tied {
            bound = Bound { value: bound.value + term, size: bound.size + term.abs() };
        }
    }
    let rises = i8::from(least > max) - i8::from(most < min);
    (bound, rises.cmp(&0))
}

/// The least value under the bounds alone, if the rows allow a corner that has it.
fn at_corner(set: &Polyhedron, coefficients: &[f64]) -> Option<Bound> {
    [&set.lower, &set.upper].into_iter().find_map(|tied| {
        let end = |(slot, rate): (usize, &f64)| match rate.partial_cmp(&0.0) {
            Some(Ordering::Greater) => set.lower[slot],
            Some(Ordering::Less) => set.upper[slot],
            _ => tied[slot],
        };
        let x: Vec<_> = coefficients.iter().enumerate().map(end).collect();
        let bound = Bound { value: dot(coefficients, &x), size: dot_size(coefficients, &x) };
        (bound.size.is_finite() && set.holds(&x, 0.0)).then_some(bound)
    })
}

pub(super) fn over_polyhedron(set: &Polyhedron, coefficients: &[f64]) -> Option<Bound> {
    if let Some(bound) = at_corner(set, coefficients) {
        return Some(bound);
    }
    // Bounds that Clarabel is not given only lower the least value. If that leaves none, it gets more.
    let mut units = std::iter::successors(Some(set.unit()), |&unit| set.next_unit(unit));
    let (x, unit) =
        units.find_map(|unit| match conic::minimise(set, unit, None, coefficients) {
            Found::Optimum { x, accurate: true } => Some((x, unit)),
            _ => None,
        })?;
    let size = norm(coefficients) * (norm(&x) + unit);
    // Clarabel may overlook a coefficient that small, though its slot has far to go.
    let overlooked = |slot: usize| match coefficients[slot] {
        rate if rate == 0.0 || rate.abs() > UNRESOLVED * norm(coefficients) => 0.0,
        rate => rate * (x[slot] - if rate > 0.0 { set.lower[slot] } else { set.upper[slot] }),
    };
    let margin = UNRESOLVED * size + (0..x.len()).map(overlooked).sum::<f64>();
    margin.is_finite().then(|| Bound { value: dot(coefficients, &x) - margin, size })
}
