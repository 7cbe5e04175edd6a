//! Finds multipliers that balance agents, by a linear program on the worst imbalance.

use super::shared::SharedRow;
use super::view::AgentView;
use crate::numeric::program::{Coefficients, FREE, Program, Tolerances};

/// Tighter than a local solver's, since these answers judge those.
pub(super) const TOLERANCES: Tolerances =
    Tolerances { feasibility: 1e-11, absolute_gap: 1e-12, relative_gap: 1e-11 };

/// The shared multipliers that fit these agents best.
pub(super) fn fit(rows: &[SharedRow], views: &[AgentView], reach: f64) -> Vec<f64> {
    let mut balance = Balance::new(reach);
    let mut shared: Vec<Option<Force>> = vec![None; rows.len()];
    for view in views {
        let mut terms = vec![Coefficients::new(); view.x.len()];
        for &(row, slot, value) in &view.usage {
            let cone = rows[row].room.cone(reach);
            let unit = rows[row].unit;
            if cone != (0.0, 0.0) && !view.slots[slot].room.is_fixed() {
                let force = *shared[row].get_or_insert_with(|| balance.force(cone, unit));
                terms[slot].push((force.variable, value * unit));
            }
        }
        balance.add(view, &vec![0.0; view.x.len()], terms);
    }
    let solution = balance.program.minimise(TOLERANCES).0;
    shared.iter().map(|force| force.map_or(0.0, |force| force.value(&solution))).collect()
}

/// `tolls` plus the forces of the agent's private rows that balance it best.
pub(super) fn with_row_forces(view: &AgentView, tolls: &[f64], reach: f64) -> Vec<f64> {
    let mut balance = Balance::new(reach);
    let rows = balance.add(view, tolls, vec![Coefficients::new(); tolls.len()]);
    let solution = balance.program.minimise(TOLERANCES).0;
    let mut forces = tolls.to_vec();
    for (normal, force) in rows {
        let multiplier = force.value(&solution);
        forces.iter_mut().zip(normal).for_each(|(sum, entry)| *sum += multiplier * entry);
    }
    forces
}

/// A multiplier as a variable of the program.
#[derive(Clone, Copy)]
struct Force {
    variable: usize,
    cone: (f64, f64),
    unit: f64,
}

impl Force {
    fn value(self, solution: &[f64]) -> f64 {
        let found = Some(solution[self.variable]).filter(|found| found.is_finite());
        found.unwrap_or(0.0).clamp(self.cone.0, self.cone.1) * self.unit
    }
}

struct Balance {
    program: Program,
    imbalance: usize,
    reach: f64,
}

impl Balance {
    fn new(reach: f64) -> Self {
        let mut program = Program::default();
        let imbalance = program.variable(1.0, (0.0, f64::INFINITY));
        Self { program, imbalance, reach }
    }

    fn force(&mut self, cone: (f64, f64), unit: f64) -> Force {
        Force { variable: self.program.variable(0.0, cone), cone, unit }
    }

    /// Asks that each slot's derivative, toll and `terms` cancel. Returns the active private rows.
    fn add<'a>(
        &mut self,
        view: &AgentView<'a>,
        tolls: &[f64],
        terms: Vec<Coefficients>,
    ) -> Vec<(&'a [f64], Force)> {
        let reach = self.reach;
        let unit = view.scale();
        // No multiplier can move a fixed slot, so its entry does not count.
        let largest_in = |normal: &[f64]| {
            let entries = normal.iter().zip(&view.slots).filter(|(_, slot)| !slot.room.is_fixed());
            entries.fold(0.0, |largest, (entry, _)| entry.abs().max(largest))
        };
        let rows: Vec<_> = (view.rows.iter())
            .filter(|(normal, room)| room.cone(reach) != (0.0, 0.0) && largest_in(normal) > 0.0)
            .map(|&(normal, room)| {
                (normal, self.force(room.cone(reach), unit / largest_in(normal)))
            })
            .collect();
        let mut sums = view.sums.iter().rev().peekable();
        // The sum of the multipliers of all running sums from this slot on.
        let mut later = None;
        for (slot, mut terms) in terms.into_iter().enumerate().rev() {
            while let Some((_, room)) = sums.next_if(|sum| sum.0 == slot) {
                if room.cone(reach) != (0.0, 0.0) {
                    let next = self.program.variable(0.0, FREE);
                    let step = [(next, 1.0)].into_iter().chain(later.map(|later| (later, -1.0)));
                    self.program.constrain(step.collect(), room.cone(reach));
                    later = Some(next);
                }
            }
            terms.extend(later.map(|later| (later, unit)));
            terms.extend(rows.iter().map(|(row, force)| (force.variable, row[slot] * force.unit)));
            let (least, most) = view.derivatives(slot, reach);
            for (sign, derivative) in [(1.0, least), (-1.0, most)] {
                let factor = sign / view.slots[slot].scale;
                let scaled = terms.iter().map(|&(variable, value)| (variable, factor * value));
                let limit = -factor * (derivative + tolls[slot]);
                let side = scaled.chain([(self.imbalance, -1.0)]).collect();
                self.program.constrain(side, (f64::NEG_INFINITY, limit));
            }
        }
        rows
    }
}
