//! Our calls, as the protocol's schemas have them.

use equipoise_tables::time::HOUR;
use serde_json::{Value, json};

use super::fleet::Connector;
use super::link::Request;
use super::schedule::Schedule;
use crate::units::{Millis, Tenths, amps, stamp};

/// Chargers keep the start of a period in 32 bits.
const LONGEST_SCHEDULE: Millis = 1000 * i32::MAX as Millis;
/// The ids of a connector's two profiles are these plus its number.
const DEFAULT_IDS: usize = 100;
const GRANT_IDS: usize = 200;

pub(super) const UNIT_KEY: &str = "ChargingScheduleAllowedChargingRateUnit";
pub(super) const PERIODS_KEY: &str = "ChargingScheduleMaxPeriods";
pub(super) const LEVELS_KEY: &str = "ChargeProfileMaxStackLevel";
pub(super) const CONNECTORS_KEY: &str = "NumberOfConnectors";

pub(super) fn whole_seconds(at: Millis) -> String {
    stamp(at - at.rem_euclid(1000))
}

/// How a charge point takes its profiles.
#[derive(Clone, Copy)]
pub(super) struct Form {
    takes_watts: bool,
    is_relative: bool,
}

impl Form {
    pub(super) fn of(Connector { settings, point, .. }: &Connector) -> Self {
        let takes_watts = settings.takes_watts.unwrap_or(point.record.takes_watts);
        Self { takes_watts, is_relative: settings.is_relative }
    }

    fn schedule(self, start: Millis, periods: Vec<Value>) -> Value {
        let unit = if self.takes_watts { "W" } else { "A" };
        let mut schedule = json!({"chargingRateUnit": unit, "chargingSchedulePeriod": periods});
        if !self.is_relative {
            schedule["startSchedule"] = whole_seconds(start).into();
        }
        schedule
    }
}

/// Any request but a profile of one of our chargers.
pub(super) fn plain(request: &Request, form: Form) -> (&'static str, Value) {
    match *request {
        Request::ClearLevel(level) => (
            "ClearChargingProfile",
            json!({"chargingProfilePurpose": "TxDefaultProfile", "stackLevel": level}),
        ),
        Request::ClearGrants => {
            ("ClearChargingProfile", json!({"chargingProfilePurpose": "TxProfile"}))
        }
        Request::Revoke(number) => ("ClearChargingProfile", json!({"id": GRANT_IDS + number})),
        Request::Configure(key, value) => {
            ("ChangeConfiguration", json!({"key": key, "value": value}))
        }
        Request::Trigger(message, None) => ("TriggerMessage", json!({"requestedMessage": message})),
        Request::Trigger(message, Some(number)) => {
            ("TriggerMessage", json!({"requestedMessage": message, "connectorId": number}))
        }
        Request::Stop(id) => ("RemoteStopTransaction", json!({"transactionId": id})),
        Request::Shut(number) => {
            set(number, None, form, form.schedule(0, vec![json!({"startPeriod": 0, "limit": 0})]))
        }
        _ => (
            "GetConfiguration",
            json!({"key": [UNIT_KEY, PERIODS_KEY, LEVELS_KEY, CONNECTORS_KEY]}),
        ),
    }
}

/// Level 0 is the one that every charger takes.
fn set(
    number: usize,
    transaction: Option<i64>,
    form: Form,
    schedule: Value,
) -> (&'static str, Value) {
    let (ids, purpose) = if transaction.is_some() {
        (GRANT_IDS, "TxProfile")
    } else {
        (DEFAULT_IDS, "TxDefaultProfile")
    };
    let kind = if form.is_relative { "Relative" } else { "Absolute" };
    let mut profile = json!({"chargingProfileId": ids + number, "stackLevel": 0, "chargingProfilePurpose": purpose, "chargingProfileKind": kind, "chargingSchedule": schedule});
    if let Some(id) = transaction {
        profile["transactionId"] = id.into();
    }
    ("SetChargingProfile", json!({"connectorId": number, "csChargingProfiles": profile}))
}

/// A grant for a transaction, or else a default.
pub(super) fn profile(
    connector: &Connector,
    volts: f64,
    transaction: Option<i64>,
    schedule: Schedule,
) -> (&'static str, Value) {
    let Connector { settings, point, now, .. } = *connector;
    let form = Form::of(connector);
    let phases = connector.charger.phases.len();
    let period = |seconds: Millis, current: Tenths| {
        let limit = if form.takes_watts {
            (amps(current) * volts * phases as f64 + 1e-6).floor()
        } else {
            amps(current)
        };
        json!({"startPeriod": seconds, "limit": limit, "numberPhases": phases})
    };
    let start = match connector.record.transaction.as_ref().and_then(|open| open.started) {
        Some(started) if settings.is_relative => started,
        _ if transaction.is_some() && schedule.until.is_some() => now - now.rem_euclid(1000) - HOUR,
        // From 1970, so that it holds on a clock that is reset.
        _ => schedule.until.map_or(0, |until| (until - LONGEST_SCHEDULE).max(0)),
    };
    let turn = schedule.until.map(|until| ((until - start) / 1000).max(1));
    let later =
        turn.filter(|_| !point.record.has_one_period).map(|turn| period(turn, schedule.after));
    let mut written =
        form.schedule(start, [period(0, schedule.amps)].into_iter().chain(later).collect());
    // It then ends, and uncovers the default.
    if let Some(turn) = turn.filter(|_| point.record.has_one_period) {
        written["duration"] = turn.into();
    }
    let (action, mut payload) = set(settings.connector, transaction, form, written);
    if let Some(until) =
        schedule.until.filter(|_| point.record.has_one_period && !settings.is_relative)
    {
        payload["csChargingProfiles"]["validTo"] = whole_seconds(until).into();
    }
    (action, payload)
}
