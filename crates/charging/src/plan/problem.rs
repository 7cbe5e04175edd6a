//! What is to be planned, as values.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::time::SystemTime;

use equipoise_tables::time::Millis;
use equipoise_tables::wording::quoted;

use super::horizon::{Horizon, millis};

/// No power, energy or slope is larger, and below it every sum and product stays finite.
const LARGEST: f64 = 1e12;
/// A load may be given as an energy, and this is above the largest one in a millisecond.
const LARGEST_IN_SERIES: f64 = 1e19;
/// No charger loses more than this leaves.
pub(crate) const LEAST_EFFICIENCY: f64 = 0.1;
/// Each takes a column in the table by slot.
pub(crate) const MOST_FEEDERS: usize = 1000;
/// Vehicles times slots. Each takes some tens of bytes.
pub(crate) const MOST_VEHICLE_SLOTS: usize = 200_000_000;

/// The sessions, series and limits of one site. Start from [`Problem::new`] and set the fields
/// that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The time that is planned.
    pub horizon: Horizon,
    /// At least one. The schedule has a row for each, in this order.
    pub sessions: Vec<Session>,
    /// The site's other load: its mean in each slot.
    pub base_load_kw: Option<Vec<f64>>,
    /// The price of a kWh in each slot.
    pub tariff: Option<Vec<f64>>,
    /// What the tariff is in, such as `EUR`.
    pub currency: Option<String>,
    /// The most that the base load and the fleet may draw together.
    pub limit_kw: Option<f64>,
    /// Every feeder by its name, with the most that its vehicles may draw if it has a limit.
    pub feeder_limits_kw: BTreeMap<String, Option<f64>>,
    /// The rise in the price of a kWh for each kW of load. When absent, the uncoordinated peak
    /// raises the price by half of the tariff's range.
    pub slope: Option<f64>,
}

/// One vehicle's stay and need. Start from [`Session::new`] and set the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Session {
    /// Not empty, and no other session's.
    pub id: String,
    /// From its arrival, which is inside the horizon, to its departure, which is cut at the
    /// horizon's end. Both count to the millisecond.
    pub stay: Range<SystemTime>,
    /// What the battery is to gain.
    pub energy_kwh: f64,
    /// The most that the charger draws.
    pub max_power_kw: f64,
    /// The share of that which reaches the battery, from 0.1 to 1.
    pub efficiency: f64,
    /// One of [`Problem::feeder_limits_kw`].
    pub feeder: Option<String>,
    /// When absent, the battery takes all of the energy and gives none back.
    pub battery: Option<Battery>,
    /// Its line, if it comes from a file.
    pub(crate) line: Option<u64>,
}

/// A battery at arrival. Start from [`Battery::new`] and set the fields that differ.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Battery {
    /// What it can still take.
    pub room_kwh: f64,
    /// What it may give.
    pub spare_kwh: f64,
    /// The most power that it may feed back.
    pub max_discharge_kw: f64,
}

impl Problem {
    /// A site with no other load, no tariff and no limits.
    pub fn new(horizon: Horizon, sessions: Vec<Session>) -> Self {
        Self {
            horizon,
            sessions,
            base_load_kw: None,
            tariff: None,
            currency: None,
            limit_kw: None,
            feeder_limits_kw: BTreeMap::new(),
            slope: None,
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        self.check_size()?;
        self.check_series("base_load_kw", self.base_load_kw.as_deref())?;
        self.check_series("tariff", self.tariff.as_deref())?;
        check_amount("limit_kw", self.limit_kw)?;
        check_amount("slope", self.slope)?;
        if self.slope == Some(0.0) && self.tariff.is_none() {
            return Err("a slope of 0 needs a tariff, or every schedule is as good".to_owned());
        }
        for (name, &limit) in &self.feeder_limits_kw {
            check_amount(&format!("the limit of feeder {}", quoted(name)), limit)?;
        }
        let mut ids = HashSet::new();
        for (index, session) in self.sessions.iter().enumerate() {
            if session.id.is_empty() {
                return Err(format!("sessions[{index}] has an empty id"));
            }
            if !ids.insert(&session.id) {
                return Err(format!("two sessions have the id {}", quoted(&session.id)));
            }
            (self.check_session(session))
                .map_err(|cause| format!("session {}: {cause}", quoted(&session.id)))?;
        }
        Ok(())
    }

    fn check_size(&self) -> Result<(), String> {
        if self.sessions.is_empty() {
            return Err("there is no session to plan".to_owned());
        }
        if self.sessions.len().saturating_mul(self.horizon.slots) > MOST_VEHICLE_SLOTS {
            return Err(format!("sessions times slots are past the limit of {MOST_VEHICLE_SLOTS}"));
        }
        if self.feeder_limits_kw.len() > MOST_FEEDERS {
            return Err(format!("past the limit of {MOST_FEEDERS} feeders"));
        }
        Ok(())
    }

    fn check_series(&self, name: &str, series: Option<&[f64]>) -> Result<(), String> {
        let Some(values) = series else { return Ok(()) };
        let slots = self.horizon.slots;
        if values.len() != slots {
            return Err(format!(
                "{name} needs a value for each slot: {slots}, not {}",
                values.len()
            ));
        }
        match values.iter().position(|value| value.is_nan() || value.abs() > LARGEST_IN_SERIES) {
            Some(slot) => Err(format!(
                "{name}[{slot}] must lie within ±{LARGEST_IN_SERIES:e}, not {:e}",
                values[slot]
            )),
            None => Ok(()),
        }
    }

    fn check_session(&self, session: &Session) -> Result<(), String> {
        let stay = millis(session.stay.start)?..millis(session.stay.end)?;
        if stay.is_empty() {
            return Err(format!(
                "its stay, {}, does not end after it starts",
                self.horizon.describe(&stay)
            ));
        }
        let span = self.horizon.span();
        if !span.contains(&stay.start) {
            let arrival = self.horizon.label(stay.start);
            return Err(format!(
                "it arrives at {arrival}, outside the horizon, {}",
                self.horizon.describe(&span)
            ));
        }
        check_amount("energy_kwh", Some(session.energy_kwh))?;
        check_amount("max_power_kw", Some(session.max_power_kw))?;
        let efficiency = session.efficiency;
        if !(LEAST_EFFICIENCY..=1.0).contains(&efficiency) {
            return Err(format!(
                "efficiency must lie between {LEAST_EFFICIENCY} and 1, not {efficiency}"
            ));
        }
        if let Some(battery) = session.battery {
            check_amount("room_kwh", Some(battery.room_kwh))?;
            check_amount("spare_kwh", Some(battery.spare_kwh))?;
            check_amount("max_discharge_kw", Some(battery.max_discharge_kw))?;
        }
        match &session.feeder {
            Some(name) if !self.feeder_limits_kw.contains_key(name) => {
                Err(format!("its feeder {} is not in feeder_limits_kw", quoted(name)))
            }
            _ => Ok(()),
        }
    }
}

impl Session {
    /// A session with no losses, no feeder and no stated battery.
    pub fn new(
        id: impl Into<String>,
        stay: Range<SystemTime>,
        energy_kwh: f64,
        max_power_kw: f64,
    ) -> Self {
        Self {
            id: id.into(),
            stay,
            energy_kwh,
            max_power_kw,
            efficiency: 1.0,
            feeder: None,
            battery: None,
            line: None,
        }
    }

    #[doc(hidden)]
    pub fn stay_in_millis(&self) -> Range<Millis> {
        let checked = |at| millis(at).expect("the problem was checked");
        checked(self.stay.start)..checked(self.stay.end)
    }
}

impl Battery {
    /// One that gives nothing back.
    pub fn new(room_kwh: f64) -> Self {
        Self { room_kwh, spare_kwh: 0.0, max_discharge_kw: 0.0 }
    }
}

/// Refuses a power, an energy or a slope that is negative, too large or not a number.
pub(crate) fn check_amount(name: &str, amount: Option<f64>) -> Result<(), String> {
    match amount {
        Some(amount) if !(0.0..=LARGEST).contains(&amount) => {
            Err(format!("{name} must lie between 0 and {LARGEST:e}, not {amount}"))
        }
        _ => Ok(()),
    }
}
