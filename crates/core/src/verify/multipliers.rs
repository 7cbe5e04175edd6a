//! Recovers the shared multipliers from the strategies.

use super::balance::fit;
use super::point::Point;
use super::shared::SharedRow;
use super::stationarity::is_balanced;
use super::view::{AgentView, fold_agents};

/// The least number of agents that join the program in one pass.
const BATCH: usize = 16;

/// The shared multipliers that fit all agents best.
pub(super) fn recover(point: &Point, rows: &[SharedRow], tolerance: f64) -> Vec<f64> {
    // A narrow reach gives sharper multipliers where the strategies are exact enough for it.
    match recover_within(point, rows, 1e-3 * tolerance) {
        (multipliers, true) => multipliers,
        (_, false) => recover_within(point, rows, 0.98 * tolerance).0,
    }
}

/// A few agents pin the multipliers down, so only those found out of balance join the program.
fn recover_within(point: &Point, rows: &[SharedRow], reach: f64) -> (Vec<f64>, bool) {
    let mut multipliers = vec![0.0; rows.len()];
    let mut joined = Vec::new();
    loop {
        let fits = |view: &AgentView| is_balanced(view, &view.tolls(&multipliers), reach);
        if rows.is_empty() || !joined.iter().all(fits) {
            return (multipliers, false);
        }
        let misfits = fold_agents(point, Vec::new(), |misfits, view| {
            misfits.extend((!fits(view)).then_some(view.index))
        });
        let misfits = misfits.concat();
        if misfits.is_empty() {
            return (multipliers, true);
        }
        let stride = misfits.len().div_ceil(BATCH.max(joined.len() / 2));
        joined.extend(misfits.iter().step_by(stride).map(|&index| AgentView::new(point, index)));
        multipliers = fit(rows, &joined, reach);
    }
}
