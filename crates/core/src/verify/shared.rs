//! The shared rows at a given result.

use super::point::Point;
use super::room::Room;
use super::view::fold_agents;

pub(super) struct SharedRow {
    pub(super) room: Room,
    /// The multiplier that weighs as much as the other terms of some agent's gradient.
    pub(super) unit: f64,
}

/// What agents put on one row.
#[derive(Clone, Default)]
struct Load {
    used: f64,
    /// The size of those terms, and what it would be for typical strategies.
    terms: f64,
    typical_terms: f64,
    /// The most that a unit of its multiplier weighs in any agent's gradient.
    weight: f64,
}

pub(super) fn shared_rows(point: &Point) -> Vec<SharedRow> {
    let shared = &point.game.market.shared;
    // An agent's mean entry, not its largest: that would blunt the check on a spiky schedule.
    let mean = point.x.iter().map(|value| value.abs()).sum::<f64>() / point.x.len() as f64;
    let typical = mean.max(point.size / point.game.market.dimension as f64);
    let runs = fold_agents(point, vec![Load::default(); shared.rows()], |loads, view| {
        for &(row, slot, value) in &view.usage {
            let load = &mut loads[row];
            load.used += value * view.x[slot];
            load.terms += (value * view.x[slot]).abs();
            load.typical_terms += value.abs() * typical;
            load.weight = load.weight.max(value.abs() / view.slots[slot].scale);
        }
    });
    (shared.at_most.iter().chain(&shared.equal_to).enumerate())
        .map(|(row, &limit)| {
            let sum = |part: fn(&Load) -> f64| runs.iter().map(|run| part(&run[row])).sum::<f64>();
            let size = sum(|load| load.terms).max(sum(|load| load.typical_terms)).max(limit.abs());
            let lower = (row >= shared.at_most.len()).then_some(limit);
            let weight = runs.iter().map(|run| run[row].weight).fold(0.0, f64::max);
            let room = Room::new(sum(|load| load.used), lower, Some(limit), size);
            SharedRow { room, unit: weight.recip().min(f64::MAX) }
        })
        .collect()
}
