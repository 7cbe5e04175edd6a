//! Clarabel on one agent's polyhedron: first points, fresh starts and linear programs.

use clarabel::solver::SolverStatus;
use nalgebra::DMatrix;

use super::polyhedron::Polyhedron;
use crate::numeric::largest;
use crate::numeric::program::{Coefficients, FREE, Program, Tolerances};

const TOLERANCES: Tolerances =
    Tolerances { feasibility: 1e-10, absolute_gap: 1e-10, relative_gap: 1e-10 };

pub(super) enum Found {
    Optimum { x: Vec<f64>, accurate: bool },
    Empty,
    Nothing,
}

/// Minimises `x' hessian x / 2 + linear' x` over the set.
pub(super) fn minimise(set: &Polyhedron, hessian: Option<&DMatrix<f64>>, linear: &[f64]) -> Found {
    let unit = set.unit();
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

/// The upper side goes first. The order of the rows shows in the last bits of an answer.
fn constrain(program: &mut Program, entries: Coefficients, lower: f64, upper: f64) {
    if lower == upper {
        return program.constrain(entries, (lower, upper));
    }
    program.constrain(entries.clone(), (f64::NEG_INFINITY, upper));
    program.constrain(entries, (lower, f64::INFINITY));
}
