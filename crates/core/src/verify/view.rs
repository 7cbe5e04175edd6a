//! One agent's view of a result: its marginal costs, and the room in each of its constraints.

use super::parallel;
use super::point::{Point, power_and_derivatives, row_times};
use super::room::{Range, Room};
use super::sizes::{at, movable};
use crate::game::Agent;
use crate::numeric::{Least, largest};

/// No slot's marginal cost is measured more finely than this share of the agent's largest.
const LEAST_SCALE: f64 = 1e-4;

/// Agents are cut into this many runs by their number alone, so threads cannot change a sum.
const RUNS: usize = 32;

pub(super) struct AgentView<'a> {
    /// Its place in the game.
    pub(super) index: usize,
    pub(super) agent: &'a Agent,
    pub(super) x: &'a [f64],
    /// The size that stands in for an entry that is smaller.
    pub(super) size: f64,
    pub(super) slots: Vec<Slot>,
    /// Limits on `x_1 + ... + x_t` with their `t`, in order. The total comes last.
    pub(super) sums: Vec<(usize, Room)>,
    pub(super) rows: Vec<(&'a [f64], Room)>,
    pub(super) usage: Vec<(usize, usize, f64)>,
}

pub(super) struct Slot {
    pub(super) room: Room,
    /// The derivative of the agent's cost without its `absolute` and `power` terms.
    pub(super) gradient: f64,
    /// The size of the terms in the whole derivative; above zero.
    pub(super) scale: f64,
}

impl<'a> AgentView<'a> {
    pub(super) fn new(point: &Point<'a>, index: usize) -> Self {
        let agent = &point.game.agents[index];
        let n = point.game.market.dimension;
        let x = &point.x[index * n..][..n];
        let own = movable(agent, n).map(|slot| x[slot].abs()).fold(0.0, f64::max);
        let size = point.sizes.least_entry.tame(own).max(point.sizes.strategy);
        let mut view = Self {
            index,
            agent,
            x,
            size,
            slots: Vec::new(),
            sums: sums(agent, x, size),
            rows: rows(agent, x, size),
            usage: usage_of(agent, point.game.market.shared.rows()),
        };
        let total = x.iter().fold((0.0, 0.0), |(sum, size), x| (sum + x, size + x.abs()));
        view.slots = (0..n).map(|slot| view.slot(point, slot, total)).collect();
        let mut scales: Vec<_> = view.slots.iter().map(|slot| slot.scale).collect();
        let median = *scales.select_nth_unstable_by(n / 2, f64::total_cmp).1;
        let floor =
            Least::of(scales.iter().copied()).cut(median.max(LEAST_SCALE * largest(&scales)));
        let least_cost = point.sizes.least_cost;
        let floor = if floor > 0.0 { least_cost.tame(floor) } else { least_cost.cut(1.0) };
        view.slots.iter_mut().for_each(|slot| slot.scale = slot.scale.max(floor));
        view
    }

    fn slot(&self, point: &Point, slot: usize, (total, total_size): (f64, f64)) -> Slot {
        let agent = self.agent;
        let x = self.x;
        let linear = at(&agent.linear, slot).unwrap_or(0.0);
        let mut gradient = point.price[slot] + linear;
        let mut scale = point.price_size[slot].max(linear.abs());
        let mut add = |weight: f64, (sum, size): (f64, f64)| {
            gradient += weight * sum;
            scale = scale.max(weight * size);
        };
        add(2.0 * agent.total_squared.unwrap_or(0.0), (total, total_size));
        if point.influence > 0.0 {
            add(point.influence, row_times(&point.slope, slot, x, true));
        }
        let mut stiffness = point.slope.at(slot, slot).abs();
        if let Some(quadratic) = &agent.quadratic {
            add(0.5, row_times(quadratic, slot, x, false));
            add(0.5, row_times(quadratic, slot, x, true));
            stiffness += quadratic.at(slot, slot);
        }
        let size = self.size.max(x[slot].abs());
        // Every term may vanish at the equilibrium, and then curvature gives the scale.
        let curved = if stiffness.is_finite() { stiffness * size } else { 0.0 };
        let rough = self.kink(slot).0.max(self.power(slot, size)[1]);
        let mut lower = at(&agent.lower, slot);
        if agent.power.is_some() {
            lower = Some(lower.unwrap_or(0.0).max(0.0));
        }
        let room = Room::new(x[slot], lower, at(&agent.upper, slot), size);
        Slot { room, gradient, scale: scale.max(curved).max(rough) }
    }

    /// The weight of the `absolute` cost, and the change in `x` that reaches its centre.
    pub(super) fn kink(&self, slot: usize) -> (f64, f64) {
        let cost = self.agent.absolute.as_ref();
        cost.map_or((0.0, 0.0), |cost| (cost.weight.at(slot), cost.center.at(slot) - self.x[slot]))
    }

    /// The `power` cost at `value` with its first two derivatives.
    pub(super) fn power(&self, slot: usize, value: f64) -> [f64; 3] {
        self.agent.power.as_ref().map_or([0.0; 3], |cost| {
            power_and_derivatives(cost.weight.at(slot), value.max(0.0), cost.exponent, 1.0)
        })
    }

    /// The derivatives in a slot that lie within `reach`, the bounds' multipliers included.
    pub(super) fn derivatives(&self, slot: usize, reach: f64) -> Range {
        let step = reach * self.slots[slot].room.size;
        let (weight, centre) = self.kink(slot);
        let (down, up) = self.slots[slot].room.cone(reach);
        let side = |change: f64, past_centre: bool| {
            let kink = if past_centre { weight } else { -weight };
            self.slots[slot].gradient + kink + self.power(slot, self.x[slot] + change)[1]
        };
        (side(-step, -step > centre) + down, side(step, step >= centre) + up)
    }

    /// The worst relative breach of a private constraint, and its key.
    pub(super) fn violation(&self) -> (f64, &'static str) {
        let has_total = self.agent.total_min.or(self.agent.total_max).is_some();
        let (running, total) = self.sums.split_at(self.sums.len() - usize::from(has_total));
        (self.slots.iter().map(|slot| (slot.room, ["lower", "upper"])))
            .chain(running.iter().map(|sum| (sum.1, ["running_min", "running_max"])))
            .chain(total.iter().map(|sum| (sum.1, ["total_min", "total_max"])))
            .chain(self.rows.iter().map(|row| (row.1, ["rows.lower", "rows.upper"])))
            .map(|(room, keys)| (room.violation(), keys[usize::from(room.above < 0.0)]))
            .fold((0.0, ""), |worst, next| if next.0 > worst.0 { next } else { worst })
    }

    /// `A_i' multipliers`.
    pub(super) fn tolls(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut tolls = vec![0.0; self.x.len()];
        for &(row, slot, value) in &self.usage {
            tolls[slot] += value * multipliers[row];
        }
        tolls
    }

    /// The largest of its slots' scales, but for those far beyond the others.
    pub(super) fn scale(&self) -> f64 {
        let scales = || self.slots.iter().map(|slot| slot.scale);
        scales().fold(0.0, f64::max).min(scales().fold(f64::INFINITY, f64::min) / LEAST_SCALE)
    }
}

/// Folds each run of agents from `start`, with the runs spread over threads.
pub(super) fn fold_agents<'a, T: Clone + Send + Sync>(
    point: &Point<'a>,
    start: T,
    step: impl Fn(&mut T, &AgentView<'a>) + Sync,
) -> Vec<T> {
    let population = point.game.agents.len();
    let length = population.div_ceil(RUNS).max(64);
    let run = |run: usize| {
        let mut state = start.clone();
        for index in run * length..population.min((run + 1) * length) {
            step(&mut state, &AgentView::new(point, index));
        }
        state
    };
    parallel::map(population.div_ceil(length), run)
}

/// The entries of `A_i` as `(row, slot, value)`, by row.
fn usage_of(agent: &Agent, rows: usize) -> Vec<(usize, usize, f64)> {
    let Some(usage) = &agent.usage else {
        return (0..rows).map(|row| (row, row, 1.0)).collect();
    };
    let mut entries = usage.entries();
    entries.sort_by_key(|entry| entry.0);
    entries
}

fn sums(agent: &Agent, x: &[f64], size: f64) -> Vec<(usize, Room)> {
    let mut sums = Vec::new();
    let mut sum = 0.0;
    let mut terms = 0.0;
    for (slot, value) in x.iter().enumerate() {
        sum += value;
        terms += value.abs();
        let running = (at(&agent.running_min, slot), at(&agent.running_max, slot));
        let total = (slot + 1 == x.len()).then_some((agent.total_min, agent.total_max));
        for (lower, upper) in [running].into_iter().chain(total) {
            if lower.or(upper).is_some() {
                sums.push((slot, Room::new(sum, lower, upper, size.max(terms))));
            }
        }
    }
    sums
}

fn rows<'a>(agent: &'a Agent, x: &[f64], size: f64) -> Vec<(&'a [f64], Room)> {
    let Some(rows) = &agent.rows else {
        return Vec::new();
    };
    (rows.matrix.iter().enumerate())
        .map(|(index, row)| {
            let terms = || row.iter().zip(x).map(|(entry, value)| entry * value);
            let size = terms()
                .map(f64::abs)
                .sum::<f64>()
                .max(Least::of(row.iter().copied()).cut(largest(row)) * size);
            let lower = at(&rows.lower, index);
            let upper = at(&rows.upper, index);
            (row.as_slice(), Room::new(terms().sum(), lower, upper, size))
        })
        .collect()
}
