//! Clarabel on one agent's polyhedron: first points, fresh starts and linear programs.

use clarabel::solver::SolverStatus;
use nalgebra::DMatrix;

use super::polyhedron::{FAR, Polyhedron};
use crate::numeric::program::{Coefficients, FREE, Program, Tolerances};
use crate::numeric::{add_scaled, largest};

const TOLERANCES: Tolerances =
    Tolerances { feasibility: 1e-10, absolute_gap: 1e-10, relative_gap: 1e-10 };

/// The share of its terms by which a first point may miss a row. The active set mends the rest.
pub(super) const NEAR_ENOUGH: f64 = 1e-8;
/// Each pass gains about eight digits, and a game's numbers span up to 120.
const MOST_PASSES: usize = 16;

pub(super) enum Found {
    Optimum { x: Vec<f64>, accurate: bool },
    Empty,
    Nothing,
}

/// Minimises `x' hessian x / 2 + linear' x` over the set, whose points are about `unit` in size.
/// Bounds far beyond that are left out, so the answer needs a check.
pub(super) fn minimise(
    set: &Polyhedron,
    unit: f64,
    hessian: Option<&DMatrix<f64>>,
    linear: &[f64],
) -> Found {
    let cost_unit =
        largest(linear).max(hessian.map_or(0.0, |h| h.amax() * unit)).max(f64::MIN_POSITIVE);
    let mut program = Program::default();
    for (slot, cost) in linear.iter().enumerate() {
        program.variable(cost / cost_unit, FREE);
        if let Some(hessian) = hessian {
            (0..=slot)
                .for_each(|row| program.curve(row, slot, hessian[(row, slot)] * unit / cost_unit));
        }
        constrain(&mut program, vec![(slot, 1.0)], set.lower[slot] / unit, set.upper[slot] / unit);
    }
    for row in &set.rows {
        let entries = row.normal.iter().copied().enumerate().filter(|entry| entry.1 != 0.0);
        constrain(&mut program, entries.collect(), row.lower / unit, row.upper / unit);
    }
    let (mut x, status) = program.minimise(TOLERANCES);
    x.iter_mut().for_each(|value| *value *= unit);
    match status {
        SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Found::Empty,
        SolverStatus::DualInfeasible
        | SolverStatus::AlmostDualInfeasible
        | SolverStatus::Unsolved => Found::Nothing,
        _ if !x.iter().all(|value| value.is_finite()) => Found::Nothing,
        _ => Found::Optimum { x, accurate: status == SolverStatus::Solved },
    }
}

/// A point of the set near zero. Clarabel's tolerance is relative to the largest distance that it
/// must cover, so what is left to cover is solved again at its own scale.
pub(super) fn first_point(set: &Polyhedron) -> Found {
    let mut x = set.clamped_origin();
    let len = x.len();
    for pass in 0..MOST_PASSES {
        if set.holds(&x, NEAR_ENOUGH) {
            return Found::Optimum { x, accurate: true };
        }
        let moves = set.seen_from(&x, if pass == 0 { 0.0 } else { NEAR_ENOUGH / 2.0 });
        let origin = vec![0.0; len];
        match minimise(&moves, moves.breach(&origin), Some(&DMatrix::identity(len, len)), &origin) {
            Found::Optimum { x: change, .. } => add_scaled(&mut x, 1.0, &change),
            failure => return failure,
        }
        set.clamp(&mut x);
    }
    Found::Nothing
}

/// The upper side goes first. The order of the rows shows in the last bits of an answer.
fn constrain(program: &mut Program, entries: Coefficients, lower: f64, upper: f64) {
    let lower = if lower < -FAR { f64::NEG_INFINITY } else { lower };
    let upper = if upper > FAR { f64::INFINITY } else { upper };
    if lower == upper {
        return program.constrain(entries, (lower, upper));
    }
    program.constrain(entries.clone(), (f64::NEG_INFINITY, upper));
    program.constrain(entries, (lower, f64::INFINITY));
}
