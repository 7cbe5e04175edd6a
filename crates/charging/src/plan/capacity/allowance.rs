//! What the limits allow: who gets how much, and what limits would serve everyone.

use super::network::Network;
use crate::plan::fleet::{Fleet, Vehicle};
use crate::wording::rounded_up;

/// A share that falls short of the whole by less than this does so by rounding.
const ROUNDING: f64 = 1e-9;
/// The search for the smallest limit ends at a step below this share of it.
const LEAST_STEP: f64 = 1e-13;

/// Totals that the limits can deliver together.
#[derive(Clone, Debug)]
pub(crate) struct Allowance {
    /// The share of its attainable total that each vehicle gets.
    shares: Vec<f64>,
    /// The most kW for the fleet in each slot, under a site limit.
    pub(crate) headroom: Option<Vec<f64>>,
    /// The slots in which the base load is above the limit whatever the fleet does.
    pub(crate) overloaded: Vec<usize>,
    /// For each feeder whose limit cannot serve its vehicles, the smallest that can.
    pub(crate) smallest_feeder_limits: Vec<Option<f64>>,
    /// If the limits are too low: the smallest for the site that serves all, given those.
    pub(crate) smallest_limit: Option<f64>,
}

impl Allowance {
    pub(crate) fn new(fleet: &Fleet, base: &[f64], limit: Option<f64>) -> Self {
        let vehicles: Vec<_> = fleet.vehicles.iter().collect();
        let slots = base.len();
        let feeder_limits = fleet.feeder_limits();
        let mut allowance = Self {
            shares: vec![1.0; vehicles.len()],
            headroom: limit.map(|limit| base.iter().map(|base| limit - base).collect()),
            overloaded: Vec::new(),
            smallest_feeder_limits: vec![None; feeder_limits.len()],
            smallest_limit: None,
        };
        if limit.is_none() && feeder_limits.iter().all(Option::is_none) {
            return allowance;
        }
        let mut network = Network::new(&vehicles, slots, &feeder_limits, None);
        match &mut allowance.headroom {
            None => network.supply(vec![f64::INFINITY; slots]),
            Some(headroom) => {
                // Batteries relieve an overload before anyone is served.
                network.supply(headroom.iter().copied());
                network.route();
                for (slot, left) in network.graph.balance[..slots].iter_mut().enumerate() {
                    if -*left > ROUNDING * base[slot].abs() {
                        allowance.overloaded.push(slot);
                    }
                    headroom[slot] -= left.min(0.0);
                    *left = left.max(0.0);
                }
            }
        }
        network.demand(vehicles.iter().map(|vehicle| vehicle.attainable));
        let starved = network.route();
        share_fairly(network, starved, &vehicles, &mut allowance.shares);
        if !allowance.is_enough() {
            allowance.find_smallest_limits(fleet, base);
        }
        allowance
    }

    /// Whether the limits hold and serve everyone.
    pub(crate) fn is_enough(&self) -> bool {
        self.overloaded.is_empty() && !(0..self.shares.len()).any(|index| self.is_rationed(index))
    }

    pub(crate) fn is_rationed(&self, vehicle: usize) -> bool {
        self.shares[vehicle] < 1.0 - ROUNDING
    }

    /// Each vehicle's sum of kW over its slots.
    pub(crate) fn totals(&self, fleet: &Fleet) -> impl Iterator<Item = f64> {
        fleet.vehicles.iter().zip(&self.shares).map(|(vehicle, share)| vehicle.attainable * share)
    }

    fn find_smallest_limits(&mut self, fleet: &Fleet, base: &[f64]) {
        let mut limits = fleet.feeder_limits();
        for (feeder, members) in fleet.members().into_iter().enumerate() {
            let Some(limit) = &mut limits[feeder] else { continue };
            let vehicles: Vec<_> =
                members.into_iter().map(|index| &fleet.vehicles[index]).collect();
            let smallest = smallest_limit(&vehicles, &vec![0.0; base.len()], &[]);
            if smallest > *limit * (1.0 + ROUNDING) {
                *limit = rounded_up(smallest);
                self.smallest_feeder_limits[feeder] = Some(*limit);
            }
        }
        let vehicles: Vec<_> = fleet.vehicles.iter().collect();
        self.smallest_limit = Some(rounded_up(smallest_limit(&vehicles, base, &limits)));
    }
}

/// Turns a maximum flow into the one whose smallest share is largest, then its next smallest, and
/// so on (Fujishige's decomposition). A group is evened out as far as flow can be moved within it.
/// Where that stops at a cut, each side is a group of its own.
fn share_fairly(network: Network, starved: Vec<usize>, vehicles: &[&Vehicle], shares: &mut [f64]) {
    let Network { mut graph, sinks, .. } = network;
    let mut owners = vec![None; graph.balance.len()];
    let mut totals = Vec::new();
    for (index, (&sink, vehicle)) in sinks.iter().zip(vehicles).enumerate() {
        owners[sink] = (vehicle.attainable > 0.0).then_some(index);
        totals.push(vehicle.attainable + graph.balance[sink]);
    }
    let mut groups = vec![starved];
    while let Some(nodes) = groups.pop() {
        let members: Vec<_> = nodes.iter().filter_map(|&node| owners[node]).collect();
        let given: f64 = members.iter().map(|&index| totals[index]).sum();
        let wanted: f64 = members.iter().map(|&index| vehicles[index].attainable).sum();
        let share = (given / wanted).clamp(0.0, 1.0);
        nodes.iter().for_each(|&node| graph.balance[node] = 0.0);
        for &index in &members {
            graph.balance[sinks[index]] = totals[index] - share * vehicles[index].attainable;
        }
        let (below, above) = graph.route(&nodes);
        for &index in &members {
            totals[index] = graph.balance[sinks[index]] + share * vehicles[index].attainable;
            shares[index] = share;
        }
        if [&below, &above].iter().all(|side| side.iter().any(|&node| owners[node].is_some())) {
            groups.extend([below, above]);
        }
    }
}

/// Newton's method from below: the slots behind the minimum cut must make up what is still missing.
fn smallest_limit(vehicles: &[&Vehicle], base: &[f64], feeder_limits: &[Option<f64>]) -> f64 {
    let slots = base.len();
    let mut network = Network::new(vehicles, slots, feeder_limits, None);
    let wanted: f64 = vehicles.iter().map(|vehicle| vehicle.attainable).sum();
    let mut limit = (wanted + base.iter().sum::<f64>()) / slots as f64;
    network.supply(base.iter().map(|base| limit - base));
    network.demand(vehicles.iter().map(|vehicle| vehicle.attainable));
    // Each step leaves fewer slots behind the cut.
    for _ in 0..=slots {
        let starved = network.route();
        let missing: f64 = starved.iter().map(|&node| -network.graph.balance[node].min(0.0)).sum();
        let rise = missing / starved.iter().filter(|&&node| node < slots).count() as f64;
        if !rise.is_finite() || rise <= LEAST_STEP * limit.abs() {
            break;
        }
        limit += rise;
        network.supply(vec![rise; slots]);
    }
    limit.max(0.0)
}
