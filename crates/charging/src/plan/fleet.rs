//! Sessions as vehicles with bounds in each slot.

use std::ops::Range;

use equipoise_tables::time::Millis;
use serde::Serialize;

use super::horizon::Horizon;
use super::problem::{Problem, Session};

/// A need that exceeds what is possible by no more than this many kWh does so by rounding.
const ROUNDING: f64 = 0.005;
/// The same for a need so large that its last digits are lost, as a share of it.
const RELATIVE_ROUNDING: f64 = 1e-12;

/// Why a vehicle gets less than it needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Cause {
    /// The site's or a feeder's limit.
    Limit,
    /// Its stay is too short at its power.
    Window,
    /// The horizon ends before it leaves.
    Horizon,
    /// Its battery is full.
    Battery,
}

impl Cause {
    /// Its name in JSON and CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Limit => "limit",
            Self::Window => "window",
            Self::Horizon => "horizon",
            Self::Battery => "battery",
        }
    }
}

/// Amounts without a unit are sums of kW over slots at the charger, as in the game.
#[derive(Clone, Debug)]
pub(crate) struct Vehicle {
    pub(crate) id: String,
    pub(crate) line: u64,
    /// Cut at the horizon's end.
    pub(crate) stay: Range<Millis>,
    is_cut: bool,
    pub(crate) feeder: Option<usize>,
    pub(crate) need_kwh: f64,
    pub(crate) efficiency: f64,
    pub(crate) slots: Range<usize>,
    /// The plugged-in shares of its first and its last slot.
    edge_shares: [f64; 2],
    power_kw: f64,
    discharge_kw: f64,
    /// The bounds on its running total, if it may discharge.
    pub(crate) running_bounds: Option<(f64, f64)>,
    /// What it gets when no limit is in the way.
    pub(crate) attainable: f64,
    /// Why that is less than it needs.
    pub(crate) own_cause: Option<Cause>,
}

#[derive(Clone, Debug)]
pub(crate) struct Feeder {
    pub(crate) name: String,
    pub(crate) limit: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Fleet {
    /// In the order of the sessions. There is at least one.
    pub(crate) vehicles: Vec<Vehicle>,
    /// In order of their names.
    pub(crate) feeders: Vec<Feeder>,
}

impl Vehicle {
    fn new(session: &Session, line: u64, feeder: Option<usize>, horizon: &Horizon) -> Self {
        let Session { energy_kwh, efficiency, battery, .. } = *session;
        let hours = horizon.slot_hours();
        let whole_stay = session.stay_in_millis();
        let stay = whole_stay.start..whole_stay.end.min(horizon.span().end);
        let mut shares = horizon.shares(stay.clone());
        let (first_slot, first_share) = shares.next().unwrap_or_default();
        let (last_slot, last_share) = shares.last().unwrap_or((first_slot, first_share));
        let per_kwh = 1.0 / (hours * efficiency);
        let room = battery.map_or(f64::INFINITY, |battery| battery.room_kwh * per_kwh);
        let giving = battery.filter(|battery| battery.max_discharge_kw > 0.0);
        let mut vehicle = Self {
            id: session.id.clone(),
            line,
            feeder,
            need_kwh: energy_kwh,
            efficiency,
            slots: first_slot..last_slot + 1,
            edge_shares: [first_share, last_share],
            power_kw: session.max_power_kw,
            discharge_kw: giving.map_or(0.0, |battery| battery.max_discharge_kw),
            running_bounds: giving.map(|battery| (-battery.spare_kwh * efficiency / hours, room)),
            attainable: 0.0,
            own_cause: None,
            is_cut: stay.end < whole_stay.end,
            stay,
        };
        let window: f64 = vehicle.slots.clone().map(|slot| vehicle.upper(slot)).sum();
        vehicle.attainable = (energy_kwh * per_kwh).min(window).min(room);
        let lack = energy_kwh - vehicle.attainable / per_kwh;
        vehicle.own_cause = if lack <= ROUNDING + RELATIVE_ROUNDING * energy_kwh {
            None
        } else if room < window {
            Some(Cause::Battery)
        } else if vehicle.is_cut {
            Some(Cause::Horizon)
        } else {
            Some(Cause::Window)
        };
        vehicle
    }

    /// Whether it stays beyond the horizon's end, and could use that time.
    pub(crate) fn is_cut_with_power(&self) -> bool {
        self.is_cut && (self.attainable > 0.0 || self.discharge_kw > 0.0)
    }

    fn share(&self, slot: usize) -> f64 {
        match slot {
            _ if !self.slots.contains(&slot) => 0.0,
            _ if slot == self.slots.start => self.edge_shares[0],
            _ if slot + 1 == self.slots.end => self.edge_shares[1],
            _ => 1.0,
        }
    }

    pub(crate) fn upper(&self, slot: usize) -> f64 {
        self.power_kw * self.share(slot)
    }

    /// Subtracts from zero, since negating would write `-0.0` into the game.
    pub(crate) fn lower(&self, slot: usize) -> f64 {
        0.0 - self.discharge_kw * self.share(slot)
    }

    /// Its power in each of its slots when it charges at full power from its arrival.
    fn uncoordinated(&self) -> impl Iterator<Item = (usize, f64)> {
        self.slots.clone().scan(self.attainable, |left, slot| {
            let power = self.upper(slot).min(*left);
            *left -= power;
            Some((slot, power))
        })
    }
}

impl Fleet {
    pub(super) fn new(problem: &Problem) -> Self {
        let feeders: Vec<_> = (problem.feeder_limits_kw.iter())
            .map(|(name, &limit)| Feeder { name: name.clone(), limit })
            .collect();
        let place_of =
            |name: &String| feeders.binary_search_by(|feeder| feeder.name.cmp(name)).ok();
        let vehicles = problem.sessions.iter().zip(1..).map(|(session, number)| {
            let feeder = session.feeder.as_ref().and_then(place_of);
            Vehicle::new(session, session.line.unwrap_or(number), feeder, &problem.horizon)
        });
        Self { vehicles: vehicles.collect(), feeders }
    }

    /// The load in each slot with everyone at full power from arrival.
    pub(super) fn uncoordinated_load(&self, slots: usize) -> Vec<f64> {
        let mut load = vec![0.0; slots];
        for (slot, power) in self.vehicles.iter().flat_map(Vehicle::uncoordinated) {
            load[slot] += power;
        }
        load
    }

    pub(crate) fn feeder_limits(&self) -> Vec<Option<f64>> {
        self.feeders.iter().map(|feeder| feeder.limit).collect()
    }

    /// The vehicles of each feeder, by their places in the fleet.
    pub(crate) fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.feeders.len()];
        for (index, vehicle) in self.vehicles.iter().enumerate() {
            vehicle.feeder.into_iter().for_each(|feeder| members[feeder].push(index));
        }
        members
    }
}
