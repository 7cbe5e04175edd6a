//! The shared rows at a given result.

use super::point::Point;
use super::room::Room;
use super::sizes::Sizes;
use super::view::fold_agents;
use crate::numeric::Least;

pub(super) struct SharedRow {
    pub(super) room: Room,
    /// The multiplier that weighs as much as the other terms of some agent's gradient.
    pub(super) unit: f64,
}

/// What agents put on one row.
#[derive(Clone, Default)]
struct Load {
    used: f64,
    /// The size of those terms.
    terms: f64,
    /// What it would be for typical strategies.
    typical_terms: f64,
    /// The sum of the sizes of its entries, their number, and the least of them.
    entries: f64,
    count: f64,
    least: Least,
    /// The most that a unit of its multiplier weighs in any agent's gradient.
    weight: f64,
}

pub(super) fn shared_rows(point: &Point) -> Vec<SharedRow> {
    let shared = &point.game.market.shared;
    // An agent's mean entry, not its largest: that would blunt the check on a spiky schedule.
    let mean = point.x.iter().map(|value| value.abs()).sum::<f64>() / point.x.len() as f64;
    let Sizes { strategy, least_entry, .. } = point.sizes;
    let slots = point.game.market.dimension as f64;
    let typical = least_entry.tame(mean).min(strategy).max(strategy / slots);
    let runs = fold_agents(point, vec![Load::default(); shared.rows()], |loads, view| {
        for &(row, slot, value) in &view.usage {
            let load = &mut loads[row];
            load.used += value * view.x[slot];
            load.terms += (value * view.x[slot]).abs();
            if view.slots[slot].room.is_fixed() {
                // No multiplier can move a fixed slot.
                continue;
            }
            load.entries += value.abs();
            // An entry that is not zero is only as exact as the agent's others.
            let noisy = if view.x[slot] == 0.0 { 0.0 } else { view.size / slots };
            load.typical_terms += value.abs() * typical.max(noisy);
            load.count += 1.0;
            load.least = load.least.with(value);
            load.weight = load.weight.max(value.abs() / view.slots[slot].scale);
        }
    });
    (shared.limits().enumerate())
        .map(|(row, limit)| {
            let sum = |part: fn(&Load) -> f64| runs.iter().map(|run| part(&run[row])).sum::<f64>();
            let most =
                |part: fn(&Load) -> f64| runs.iter().map(|run| part(&run[row])).fold(0.0, f64::max);
            let least =
                runs.iter().fold(Least::default(), |least, run| least.merge(run[row].least));
            let entry = sum(|load| load.entries) / sum(|load| load.count);
            let trusted = if entry > 0.0 { least.cut(entry) / entry } else { 0.0 };
            let size = sum(|load| load.terms)
                .max(trusted * sum(|load| load.typical_terms))
                .max(limit.abs());
            let lower = (row >= shared.at_most.len()).then_some(limit);
            let room = Room::new(sum(|load| load.used), lower, Some(limit), size);
            SharedRow { room, unit: most(|load| load.weight).recip().min(f64::MAX) }
        })
        .collect()
}
