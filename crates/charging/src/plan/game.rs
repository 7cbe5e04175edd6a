//! The charging game. Strategies are in kW, and prices and multipliers are for a kWh.

use equipoise_core::memory::Need;
use equipoise_core::{Agent, Game, Market, Price, Usage};

use super::capacity::Allowance;
use super::fleet::{Fleet, Vehicle};

/// At the uncoordinated peak, load adds half of the tariff's range to the price: cheap hours still
/// attract the fleet, but not all of it into one slot. With no tariff the peak's price is 1.
pub(super) fn usual_slope(tariff: Option<&[f64]>, base: &[f64], uncoordinated: &[f64]) -> f64 {
    /// A tariff whose range is below this share of its top is flat but for rounding.
    const FLAT: f64 = 1e-9;
    /// A price or a load below these is zero but for rounding, and gives no scale.
    const LEAST_RISE: f64 = 1e-12;
    const LEAST_PEAK: f64 = 1e-9;
    let peak = base.iter().zip(uncoordinated).map(|(a, b)| a.abs() + b).fold(0.0, f64::max);
    let rise = tariff.map_or(1.0, |tariff| {
        let most = tariff.iter().copied().fold(f64::MIN, f64::max);
        let range = most - tariff.iter().copied().fold(f64::MAX, f64::min);
        0.5 * if range > FLAT * most.abs() { range } else { most.abs() }
    });
    (if rise > LEAST_RISE { rise } else { 1.0 }) / if peak > LEAST_PEAK { peak } else { 1.0 }
}

/// The game has a list of upper bounds for each vehicle, and of lower ones if it may discharge.
/// Under limits, each slot of a stay is also an arc of the flows, and later part of a usage.
pub(super) fn check_memory(
    fleet: &Fleet,
    slots: usize,
    limit: Option<f64>,
) -> equipoise_core::Result<()> {
    const SLOT_OF_A_STAY: Need = Need::bytes(64);
    let count = fleet.vehicles.len();
    let giving = fleet.vehicles.iter().filter(|vehicle| vehicle.running_bounds.is_some()).count();
    let mut need = Need::numbers(slots) * (count + giving);
    if limit.is_some() || fleet.feeder_limits().iter().any(Option::is_some) {
        need = need + SLOT_OF_A_STAY * fleet.vehicles.iter().map(|it| it.slots.len()).sum();
    }
    need.check(format_args!("planning {count} vehicles in {slots} slots"))
}

/// For each feeder and slot, its shared row, if its limit can bind there.
pub(crate) type FeederRows = Vec<Vec<Option<usize>>>;

/// The site's rows come first, one for each slot, and then those of the feeders. The price in
/// a slot is `offset + slope * (the fleet's load)`.
pub(super) fn build(
    fleet: &Fleet,
    allowance: &Allowance,
    slope: f64,
    offset: Vec<f64>,
) -> (Game, FeederRows) {
    let slots = offset.len();
    let slope = (slope * fleet.vehicles.len() as f64).into();
    let mut market = Market::new(slots, Price::Affine { slope, offset: offset.into() });
    let limits = &mut market.shared.at_most;
    limits.extend(allowance.headroom.iter().flatten());
    let site_rows = limits.len();
    let mut feeder_rows = FeederRows::new();
    for (members, limit) in fleet.members().into_iter().zip(fleet.feeder_limits()) {
        let row = |slot: usize| {
            let most: f64 = members.iter().map(|&index| fleet.vehicles[index].upper(slot)).sum();
            limits.push(limit.filter(|&limit| most > limit)?);
            Some(limits.len() - 1)
        };
        feeder_rows.push((0..slots).map(row).collect());
    }
    let has_feeder_rows = limits.len() > site_rows;

    let usage = |vehicle: &Vehicle| {
        let entries = vehicle.slots.clone().flat_map(|slot| {
            let on_feeder = vehicle.feeder.and_then(|feeder| feeder_rows[feeder][slot]);
            let rows = (site_rows > 0).then_some(slot).into_iter().chain(on_feeder);
            rows.map(move |row| (row, slot, 1.0))
        });
        Usage::Sparse { entries: entries.collect() }
    };
    let agents = fleet.vehicles.iter().zip(allowance.totals(fleet)).map(|(vehicle, total)| {
        let by_slot = |bound: fn(&Vehicle, usize) -> f64| {
            (0..slots).map(|slot| bound(vehicle, slot)).collect::<Vec<_>>().into()
        };
        let mut agent = Agent::new(&vehicle.id);
        agent.lower = Some(vehicle.running_bounds.map_or(0.0.into(), |_| by_slot(Vehicle::lower)));
        agent.upper = Some(by_slot(Vehicle::upper));
        agent.total_min = Some(total);
        agent.total_max = Some(total);
        agent.running_min = vehicle.running_bounds.map(|(least, _)| least.into());
        agent.running_max = vehicle.running_bounds.map(|(_, most)| most.into());
        agent.usage = has_feeder_rows.then(|| usage(vehicle));
        agent
    });
    (Game { market, agents: agents.collect() }, feeder_rows)
}
