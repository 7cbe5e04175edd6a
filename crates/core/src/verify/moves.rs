//! Minimises a convex model of an agent's cost over the changes that are open to it.

use clarabel::solver::SolverStatus;

use super::balance::TOLERANCES;
use super::chain;
use super::model::Model;
use super::point::Point;
use super::room::Range;
use super::shared::SharedRow;
use super::view::AgentView;
use crate::numeric::program::{Coefficients, FREE, Program};

/// An agent with no bound and no curvature would gain without limit from the least rounding error,
/// so a response stays within this multiple of its strategy's size.
const SEARCH_RADIUS: f64 = 1e4;

/// The changes that break no constraint further, so that no change is always among them.
pub(super) struct Moves {
    pub(super) bounds: Vec<Range>,
    /// For `d_1 + ... + d_t`.
    sums: Vec<Range>,
    rows: Vec<(Coefficients, Range)>,
    size: f64,
    scale: f64,
}

impl Moves {
    pub(super) fn new(
        view: &AgentView,
        point: &Point,
        shared: &[SharedRow],
        least_change: impl Fn(usize) -> f64,
    ) -> Self {
        // A result of all zeros says nothing of how far a response may go.
        let size = view.size.max(0.1 * point.sizes.suggested);
        let radius = SEARCH_RADIUS * size;
        let bounds = (view.slots.iter().enumerate())
            .map(|(index, slot)| {
                meet(slot.room.moves(), (least_change(index).max(-radius), radius))
            })
            .collect();
        let mut sums = vec![FREE; view.x.len()];
        for &(slot, room) in &view.sums {
            sums[slot] = meet(sums[slot], room.moves());
        }
        let mut moves = Self { bounds, sums, rows: Vec::new(), size, scale: view.scale() };
        let can_move = |term: &(usize, f64)| view.slots[term.0].room.moves() != (0.0, 0.0);
        for (normal, room) in &view.rows {
            let terms = normal.iter().copied().enumerate().filter(|term| term.1 != 0.0);
            moves.add_row(terms.filter(can_move), room.moves());
        }
        for entries in view.usage.chunk_by(|a, b| a.0 == b.0) {
            let terms = entries.iter().map(|&(_, slot, value)| (slot, value));
            moves.add_row(terms.filter(can_move), shared[entries[0].0].room.moves());
        }
        moves
    }

    fn add_row(&mut self, terms: impl Iterator<Item = (usize, f64)> + Clone, (low, high): Range) {
        let mut first = terms.clone();
        match (first.next(), first.next()) {
            (None, _) => {}
            (Some((slot, value)), None) => {
                let (low, high) = (low / value, high / value);
                self.bounds[slot] = meet(self.bounds[slot], (low.min(high), low.max(high)));
            }
            _ => self.rows.push((terms.collect(), (low, high))),
        }
    }

    pub(super) fn minimise(&self, model: &Model) -> Option<Vec<f64>> {
        if !model.gradient.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let meets_rows = |change: &Vec<f64>| {
            self.rows.iter().all(|(terms, (low, high))| {
                let value: f64 = terms.iter().map(|&(slot, value)| value * change[slot]).sum();
                (*low..=*high).contains(&value)
            })
        };
        let quick = model.dense.is_none().then(|| chain::minimise(model, &self.bounds, &self.sums));
        quick.filter(meets_rows).or_else(|| self.solve_program(model))
    }

    fn solve_program(&self, model: &Model) -> Option<Vec<f64>> {
        let n = self.bounds.len();
        let size = self.size;
        // Limits beyond the search would only spoil the solver's scaling.
        let scaled = |(low, high): Range, unit: f64| {
            let cut = |limit: f64| {
                let near = (limit / unit).abs() <= SEARCH_RADIUS * (n + 1) as f64;
                if near { limit / unit } else { limit * f64::INFINITY }
            };
            (cut(low), cut(high))
        };
        let bend = size / self.scale;
        let mut program = Program::default();
        for slot in 0..n {
            program.variable(model.gradient[slot] / self.scale, scaled(self.bounds[slot], size));
            program.curve(slot, slot, model.diagonal[slot] * bend);
            if let Some(dense) = &model.dense {
                (0..=slot).for_each(|row| program.curve(row, slot, dense[(row, slot)] * bend));
            }
        }
        let mut terms = Coefficients::new();
        for slot in 0..n {
            terms.push((slot, 1.0));
            if self.sums[slot] != FREE || slot + 1 == n {
                let sum = program.variable(0.0, scaled(self.sums[slot], size));
                terms.push((sum, -1.0));
                program.constrain(std::mem::replace(&mut terms, vec![(sum, 1.0)]), (0.0, 0.0));
            }
        }
        program.curve(terms[0].0, terms[0].0, 2.0 * model.total_squared * bend);
        for (terms, range) in &self.rows {
            let unit = terms.iter().fold(0.0, |unit, term| term.1.abs().max(unit));
            let terms = terms.iter().map(|&(slot, value)| (slot, value / unit)).collect();
            program.constrain(terms, scaled(*range, unit * size));
        }
        for (slot, &(weight, centre)) in model.kinks.iter().enumerate() {
            if weight > 0.0 {
                let centre = centre.clamp(self.bounds[slot].0, self.bounds[slot].1) / size;
                let distance = program.variable(weight / self.scale, FREE);
                program.constrain(vec![(slot, 1.0), (distance, 1.0)], (centre, f64::INFINITY));
                program.constrain(vec![(slot, -1.0), (distance, 1.0)], (-centre, f64::INFINITY));
            }
        }
        let (solution, status) = program.minimise(TOLERANCES);
        let solved = matches!(status, SolverStatus::Solved | SolverStatus::AlmostSolved);
        let change = solution.iter().zip(&self.bounds).map(|(d, b)| (d * size).clamp(b.0, b.1));
        solved.then(|| change.collect())
    }
}

fn meet(first: Range, second: Range) -> Range {
    (first.0.max(second.0), first.1.min(second.1))
}
