//! Schedules as flows. Power runs from each slot of the site, through that slot of a feeder, to
//! the vehicles. A vehicle that may discharge is a chain of nodes, one for each slot, whose links
//! carry its running total.

use super::flow::Graph;
use crate::plan::fleet::Vehicle;

/// A flow below this share of the median vehicle's total is rounding.
const NEGLIGIBLE: f64 = 1e-13;

pub(super) struct Network {
    /// Its first nodes are the slots.
    pub(super) graph: Graph,
    /// The node at which each vehicle's total arrives.
    pub(super) sinks: Vec<usize>,
    /// The arc of each vehicle in each of its slots, one after another.
    arcs: Vec<u32>,
}

impl Network {
    /// Starts from a schedule with a row for each vehicle, or from no power at all. Each node's
    /// balance is what that schedule brings to it, less what it takes.
    pub(super) fn new(
        vehicles: &[&Vehicle],
        slots: usize,
        feeder_limits: &[Option<f64>],
        schedule: Option<&[f64]>,
    ) -> Self {
        let mut graph = Graph::default();
        let site = graph.add_nodes(slots);
        let feeders: Vec<_> = feeder_limits
            .iter()
            .map(|limit| limit.map(|kw| (graph.add_nodes(slots), kw)))
            .collect();
        let mut sinks = Vec::new();
        let mut arcs = Vec::new();
        for (index, vehicle) in vehicles.iter().enumerate() {
            let supply =
                vehicle.feeder.and_then(|at| *feeders.get(at)?).map_or(site, |(first, _)| first);
            let mut node = graph.add_nodes(1);
            let mut total = 0.0;
            for slot in vehicle.slots.clone() {
                if let Some((least, most)) =
                    vehicle.running_bounds.filter(|_| slot > vehicle.slots.start)
                {
                    let next = graph.add_nodes(1);
                    graph.add_arc(node, next, most - total, total - least);
                    node = next;
                }
                let power = schedule.map_or(0.0, |schedule| schedule[index * slots + slot]);
                let more = vehicle.upper(slot) - power;
                let less = power - vehicle.lower(slot);
                arcs.push(graph.add_arc(supply + slot, node, more, less) as u32);
                graph.balance[supply + slot] -= power;
                total += power;
            }
            graph.balance[node] = total;
            sinks.push(node);
        }
        for (first, limit) in feeders.into_iter().flatten() {
            for slot in 0..slots {
                let carried = limit.min(-graph.balance[first + slot]);
                graph.add_arc(site + slot, first + slot, limit - carried, f64::INFINITY);
                graph.balance[site + slot] -= carried;
                graph.balance[first + slot] += carried;
            }
        }
        let mut sizes: Vec<_> =
            vehicles.iter().map(|v| v.attainable).filter(|&size| size > 0.0).collect();
        let middle = sizes.len() / 2;
        let median = if sizes.is_empty() {
            1.0
        } else {
            *sizes.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        graph.link(NEGLIGIBLE * median);
        Self { graph, sinks, arcs }
    }

    /// Routes among all nodes, and returns those that can still reach a deficit.
    pub(super) fn route(&mut self) -> Vec<usize> {
        let nodes: Vec<_> = (0..self.graph.balance.len()).collect();
        self.graph.route(&nodes).0
    }

    /// Adds to the balance of each slot.
    pub(super) fn supply(&mut self, amounts: impl IntoIterator<Item = f64>) {
        self.graph.balance.iter_mut().zip(amounts).for_each(|(balance, amount)| *balance += amount);
    }

    /// Takes from the balance of each vehicle.
    pub(super) fn demand(&mut self, totals: impl IntoIterator<Item = f64>) {
        self.sinks.iter().zip(totals).for_each(|(&sink, total)| self.graph.balance[sink] -= total);
    }

    /// Writes the flow into a schedule with a row for each vehicle.
    pub(super) fn write(&self, vehicles: &[&Vehicle], slots: usize, schedule: &mut [f64]) {
        let mut arcs = self.arcs.iter();
        for (vehicle, row) in vehicles.iter().zip(schedule.chunks_exact_mut(slots)) {
            for (slot, &arc) in vehicle.slots.clone().zip(&mut arcs) {
                let power = vehicle.lower(slot) + self.graph.backward(arc as usize);
                row[slot] = power.min(vehicle.upper(slot));
            }
        }
    }
}
