//! The figures of a schedule.

use serde::Serialize;

use crate::plan::{Cause, Plan, Skipped};

/// What a schedule comes to: the `charging` object of the JSON result. Energy is counted in the
/// battery unless it says otherwise, and costs are at the tariff.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// The sessions that take part.
    pub vehicles: usize,
    /// The energy delivered.
    pub energy_kwh: f64,
    /// The energy drawn at the chargers, losses included.
    pub grid_energy_kwh: f64,
    /// The energy needed but not delivered, for any cause.
    pub shortfall_kwh: f64,
    /// The part of that which is due to the limits.
    pub limit_shortfall_kwh: f64,
    /// The highest base plus fleet load.
    pub peak_kw: f64,
    /// The same with everyone at full power from arrival.
    pub uncoordinated_peak_kw: f64,
    /// The site's limit.
    pub limit_kw: Option<f64>,
    /// Where the limits are too low, the smallest for the site that serves all, rounded up to a
    /// watt. It takes each feeder at its own `smallest_limit_kw`, if it has one.
    pub smallest_limit_kw: Option<f64>,
    /// The fleet's cost, if there is a tariff.
    pub cost: Option<f64>,
    /// The same with everyone at full power from arrival.
    pub uncoordinated_cost: Option<f64>,
    /// The tariff's currency, if its file names one.
    pub currency: Option<String>,
    /// The rise in the price of a kWh for each kW of load.
    pub slope: f64,
    /// A slot's length.
    pub step_hours: f64,
    /// When each slot starts, in RFC 3339 with the site's offset.
    pub times: Vec<String>,
    /// The fleet's load by slot.
    pub load_kw: Vec<f64>,
    /// The same with everyone at full power from arrival.
    pub uncoordinated_load_kw: Vec<f64>,
    /// The site's other load by slot.
    pub base_load_kw: Vec<f64>,
    /// The tariff for a kWh by slot.
    pub tariff: Option<Vec<f64>>,
    /// What the site's limit adds to the price of a kWh, by slot.
    pub congestion_price: Vec<f64>,
    /// The feeders, in order of their names.
    pub feeders: Vec<FeederFigures>,
    /// The vehicles that get less than they need, the shortest first.
    pub short: Vec<VehicleFigures>,
    /// The rows that could not be used.
    pub skipped: Vec<Skipped>,
    /// As [`Plan::understood`].
    pub understood: Vec<String>,
    /// What to know before trusting these figures. The summary and the report show it on top.
    pub warnings: Vec<String>,
}

/// One feeder's part in a schedule.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FeederFigures {
    /// As in the file.
    pub name: String,
    /// Its own limit.
    pub limit_kw: Option<f64>,
    /// Where that cannot serve its vehicles, the smallest that can.
    pub smallest_limit_kw: Option<f64>,
    /// Its highest load.
    pub peak_kw: f64,
    /// Its load by slot.
    pub load_kw: Vec<f64>,
    /// What its limit adds to the price of a kWh, by slot.
    pub congestion_price: Vec<f64>,
}

/// One vehicle's part in a schedule.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct VehicleFigures {
    /// As in the file. A missing or repeated id is made unique by its line.
    pub id: String,
    /// Its row's line in the file, or its place in [`Problem::sessions`](crate::Problem::sessions)
    /// counted from 1.
    pub line: u64,
    /// In RFC 3339 with the site's offset.
    pub arrival: String,
    /// Cut at the horizon's end.
    pub departure: String,
    /// Its feeder's name.
    pub feeder: Option<String>,
    /// What it asked for.
    pub need_kwh: f64,
    /// What it gets.
    pub energy_kwh: f64,
    /// What it draws at the charger, losses included.
    pub grid_energy_kwh: f64,
    /// Its cost, if there is a tariff.
    pub cost: Option<f64>,
    /// What it lacks, for any cause.
    pub shortfall_kwh: f64,
    /// The part of that which is due to the limits.
    pub limit_shortfall_kwh: f64,
    /// The limits if they have any part in its shortfall, or else what does.
    pub cause: Option<Cause>,
}

/// Adding zero, here and below, turns -0.0 into 0.0.
fn cost(plan: &Plan, load: &[f64]) -> Option<f64> {
    let by_slot = plan.tariff.as_ref()?.iter().zip(load).map(|(price, power)| price * power);
    Some(by_slot.sum::<f64>() * plan.horizon.slot_hours() + 0.0)
}

fn highest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::MIN, f64::max)
}

/// The sum of some rows of a schedule.
fn load<'a>(slots: usize, rows: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let mut load = vec![0.0; slots];
    rows.for_each(|row| load.iter_mut().zip(row).for_each(|(sum, power)| *sum += power));
    load
}

impl VehicleFigures {
    pub(super) fn new(plan: &Plan, index: usize, powers: &[f64]) -> Self {
        let vehicle = &plan.fleet.vehicles[index];
        let horizon = &plan.horizon;
        let grid_energy_kwh = (powers.iter().sum::<f64>() * horizon.slot_hours()).max(0.0);
        let energy_kwh = grid_energy_kwh * vehicle.efficiency;
        let attainable_kwh = vehicle.attainable * horizon.slot_hours() * vehicle.efficiency;
        let rationed = plan.allowance.is_rationed(index);
        let limit_shortfall_kwh =
            if rationed { (attainable_kwh - energy_kwh).max(0.0) } else { 0.0 };
        let unattainable_kwh = vehicle.own_cause.map_or(0.0, |_| vehicle.need_kwh - attainable_kwh);
        Self {
            id: vehicle.id.clone(),
            line: vehicle.line,
            arrival: horizon.label(vehicle.stay.start),
            departure: horizon.label(vehicle.stay.end),
            feeder: vehicle.feeder.map(|feeder| plan.fleet.feeders[feeder].name.clone()),
            need_kwh: vehicle.need_kwh,
            energy_kwh,
            grid_energy_kwh,
            cost: cost(plan, powers),
            shortfall_kwh: unattainable_kwh + limit_shortfall_kwh,
            limit_shortfall_kwh,
            cause: rationed.then_some(Cause::Limit).or(vehicle.own_cause),
        }
    }
}

impl Figures {
    pub(super) fn new(
        plan: &Plan,
        vehicles: &[VehicleFigures],
        schedule: &[f64],
        multipliers: &[f64],
    ) -> Self {
        let horizon = &plan.horizon;
        let slots = plan.horizon.slots;
        let load_kw = load(slots, schedule.chunks_exact(slots));
        let peak = |load: &[f64]| highest(plan.base.iter().zip(load).map(|(a, b)| a + b));
        let sum = |part: fn(&VehicleFigures) -> f64| vehicles.iter().map(part).sum::<f64>() + 0.0;
        let multiplier = |row: Option<usize>| row.map_or(0.0, |row| multipliers[row].max(0.0));
        let feeders = plan.fleet.members().into_iter().enumerate().map(|(index, members)| {
            let load_kw = load(slots, members.iter().map(|&at| &schedule[at * slots..][..slots]));
            FeederFigures {
                name: plan.fleet.feeders[index].name.clone(),
                limit_kw: plan.fleet.feeders[index].limit,
                smallest_limit_kw: plan.allowance.smallest_feeder_limits[index],
                peak_kw: highest(load_kw.iter().copied()),
                load_kw,
                congestion_price: plan.feeder_rows[index].iter().copied().map(multiplier).collect(),
            }
        });
        let mut short: Vec<_> = vehicles.iter().filter(|v| v.cause.is_some()).cloned().collect();
        short.sort_by(|a, b| b.shortfall_kwh.total_cmp(&a.shortfall_kwh));
        Self {
            vehicles: vehicles.len(),
            energy_kwh: sum(|vehicle| vehicle.energy_kwh),
            grid_energy_kwh: sum(|vehicle| vehicle.grid_energy_kwh),
            shortfall_kwh: sum(|vehicle| vehicle.shortfall_kwh),
            limit_shortfall_kwh: sum(|vehicle| vehicle.limit_shortfall_kwh),
            peak_kw: peak(&load_kw),
            uncoordinated_peak_kw: peak(&plan.uncoordinated),
            limit_kw: plan.limit,
            smallest_limit_kw: plan.allowance.smallest_limit,
            cost: cost(plan, &load_kw),
            uncoordinated_cost: cost(plan, &plan.uncoordinated),
            currency: plan.currency.clone(),
            slope: plan.slope,
            step_hours: horizon.slot_hours(),
            times: (0..slots).map(|slot| horizon.label(horizon.slot_start(slot))).collect(),
            load_kw,
            uncoordinated_load_kw: plan.uncoordinated.clone(),
            base_load_kw: plan.base.clone(),
            tariff: plan.tariff.clone(),
            congestion_price: (0..slots).map(|slot| multiplier(plan.limit.map(|_| slot))).collect(),
            feeders: feeders.collect(),
            short,
            skipped: plan.origin.skipped.clone(),
            understood: plan.understood().to_vec(),
            warnings: Vec::new(),
        }
    }

    pub(super) fn money(&self, value: f64) -> String {
        format!("{value:.2} {}", self.currency.as_deref().unwrap_or("")).trim_end().to_owned()
    }
}
