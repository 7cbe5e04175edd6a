//! The KKT residual as a backward error.
//!
//! An agent is balanced within `reach` when its marginal costs, each moved by at most that share
//! of its scale, are cancelled by multipliers on constraints and kinks that lie within that share
//! of their size. The residual is the least such `reach`. Unlike epsilon, it is linear in the
//! error of a result.

use super::balance;
use super::point::Point;
use super::shared::SharedRow;
use super::view::{AgentView, fold_agents};

/// Rounding hides anything smaller.
const LEAST_RESIDUAL: f64 = 1e-14;
/// The residual is found on this many levels from there up to 1, each under 1% above the last.
const LEVELS: u32 = 4096;

/// The residual, and the agent that sets it unless a shared row does.
pub(super) fn residual(
    point: &Point,
    rows: &[SharedRow],
    multipliers: &[f64],
) -> (f64, Option<usize>) {
    let reach = |level: u32| LEAST_RESIDUAL.powf(1.0 - f64::from(level) / f64::from(LEVELS));
    let runs = fold_agents(point, (0, None), |worst, view| {
        let tolls = view.tolls(multipliers);
        if worst.0 < LEVELS && !is_balanced(view, &tolls, reach(worst.0)) {
            let mut low = worst.0;
            let mut high = LEVELS;
            while high - low > 1 {
                let middle = low.midpoint(high);
                *(if is_balanced(view, &tolls, reach(middle)) { &mut high } else { &mut low }) =
                    middle;
            }
            *worst = (high, Some(view.index));
        }
    });
    let (level, agent) = runs.into_iter().rev().max_by_key(|run| run.0).unwrap_or_default();
    let misfits = rows.iter().zip(multipliers).map(|(row, &multiplier)| {
        let room = if multiplier > 0.0 { row.room.above } else { row.room.below };
        (multiplier.abs() / row.unit).min(room / row.room.size).min(1.0)
    });
    let misfit = misfits.fold(0.0, f64::max);
    if misfit > reach(level) { (misfit, None) } else { (reach(level), agent) }
}

/// Whether an agent that pays `tolls` for the shared rows is balanced within `reach`.
pub(super) fn is_balanced(view: &AgentView, tolls: &[f64], reach: f64) -> bool {
    let balances = |forces: &[f64]| {
        forces.iter().all(|force| force.is_finite())
            && sums_balance(view, |slot| (forces[slot], forces[slot]), reach)
    };
    // The linear program only proposes multipliers for the rows. The exact test judges them.
    balances(tolls)
        || (view.rows.iter().any(|row| row.1.cone(reach) != (0.0, 0.0))
            && balances(&balance::with_row_forces(view, tolls, reach)))
}

/// Whether multipliers of its own balance this agent: its part in any generalized equilibrium.
pub(super) fn has_its_own(rows: &[SharedRow], view: &AgentView, reach: f64) -> bool {
    // A row on one slot acts as a bound. Most agents need no other, and so no linear program.
    let mut forces = vec![(0.0, 0.0); view.x.len()];
    for entries in view.usage.chunk_by(|a, b| a.0 == b.0) {
        if let [(row, slot, value)] = *entries {
            let (down, up) = rows[row].room.cone(reach);
            let (down, up) = if value > 0.0 { (down, up) } else { (-up, -down) };
            forces[slot] = (forces[slot].0 + down, forces[slot].1 + up);
        }
    }
    sums_balance(view, |slot| forces[slot], reach) || {
        let own = balance::fit(rows, std::slice::from_ref(view), reach);
        is_balanced(view, &view.tolls(&own), reach)
    }
}

/// The exact test with bounds and running sums alone. Going backward through the slots, it keeps
/// the interval in which the sum of all later multipliers can lie. `forces` are intervals too.
fn sums_balance(view: &AgentView, forces: impl Fn(usize) -> (f64, f64), reach: f64) -> bool {
    let mut sums = view.sums.iter().rev().peekable();
    let (mut low, mut high) = (0.0, 0.0);
    (0..view.x.len()).rev().all(|slot| {
        while let Some((_, room)) = sums.next_if(|sum| sum.0 == slot) {
            let (down, up) = room.cone(reach);
            low += down;
            high += up;
        }
        let (least, most) = view.derivatives(slot, reach);
        let slack = reach * view.slots[slot].scale;
        low = f64::max(low, -(most + forces(slot).1) - slack);
        high = f64::min(high, -(least + forces(slot).0) + slack);
        low <= high
    })
}
