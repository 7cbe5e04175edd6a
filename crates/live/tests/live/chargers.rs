//! A charge point of one connector that applies profiles by the specification, on virtual time.

use std::collections::VecDeque;

use equipoise_live::{Millis, stamp};
use serde_json::{Value, json};

pub(crate) const MOST_AMPS: f64 = 32.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quirks {
    pub(crate) skew: Millis,
    pub(crate) has_one_period: bool,
    pub(crate) takes_watts: bool,
    pub(crate) refuses: bool,
    pub(crate) refuses_grants: bool,
    pub(crate) refuses_for_the_spare: bool,
    pub(crate) ignores: bool,
    pub(crate) cannot_clear: bool,
    pub(crate) is_deaf_to: Option<&'static str>,
}

#[derive(Default)]
pub(crate) struct Charger {
    pub(crate) quirks: Quirks,
    profiles: Vec<Value>,
    /// Its id, once it is known, and its start.
    pub(crate) transaction: Option<(Option<i64>, Millis)>,
    /// Frames on their way, while it is connected.
    pub(crate) link: Option<[VecDeque<String>; 2]>,
    /// Calls that wait for their turn, and whether the first has left.
    calls: VecDeque<(&'static str, Value)>,
    is_calling: bool,
    pub(crate) writes: usize,
    pub(crate) was_stopped: bool,
    /// The profiles that were sent for a second connector, which takes no car, and the limit that it holds.
    pub(crate) spare: (usize, Option<f64>),
}

fn time(value: &Value) -> Option<Millis> {
    Some(value.as_str()?.parse::<jiff::Timestamp>().unwrap().as_millisecond())
}

impl Charger {
    /// Each profile's periods, as moments on the true clock with their amperes. Nothing stands for its end.
    fn periods(&self, profile: &Value) -> Vec<(Millis, Option<f64>)> {
        let schedule = &profile["chargingSchedule"];
        let start = time(&schedule["startSchedule"]).map(|start| start - self.quirks.skew);
        let start = start.or(self.transaction.map(|open| open.1)).unwrap_or(0);
        let watts_per_amp = if schedule["chargingRateUnit"] == "W" { 690.0 } else { 1.0 };
        let all = schedule["chargingSchedulePeriod"].as_array().unwrap().iter();
        let all = all.map(|period| {
            (
                start + 1000 * period["startPeriod"].as_i64().unwrap(),
                period["limit"].as_f64().map(|limit| limit / watts_per_amp),
            )
        });
        all.chain(schedule["duration"].as_i64().map(|seconds| (start + 1000 * seconds, None)))
            .collect()
    }

    fn limit(&self, purpose: &str, at: Millis) -> Option<f64> {
        let profile =
            self.profiles.iter().find(|profile| profile["chargingProfilePurpose"] == purpose)?;
        self.periods(profile).into_iter().rfind(|period| period.0 <= at)?.1
    }

    pub(crate) fn default_amps(&self, at: Millis) -> f64 {
        self.limit("TxDefaultProfile", at).filter(|_| !self.quirks.ignores).unwrap_or(MOST_AMPS)
    }

    /// What its car draws.
    pub(crate) fn amps(&self, at: Millis) -> f64 {
        let granted = self.limit("TxProfile", at).filter(|_| !self.quirks.ignores);
        self.transaction.map_or(0.0, |_| granted.unwrap_or(self.default_amps(at)))
    }

    /// The most that this car or the next could draw.
    pub(crate) fn could_allow(&self, at: Millis) -> f64 {
        self.amps(at).max(self.default_amps(at))
    }

    pub(crate) fn turns(&self) -> Vec<Millis> {
        self.profiles
            .iter()
            .flat_map(|profile| self.periods(profile))
            .map(|period| period.0)
            .collect()
    }

    fn stamp(&self, now: Millis) -> String {
        stamp((now + self.quirks.skew) / 1000 * 1000)
    }

    pub(crate) fn connect(&mut self, boots: bool) {
        self.link = Some(Default::default());
        self.is_calling = false;
        if boots {
            self.calls.push_front((
                "BootNotification",
                json!({"chargePointVendor": "a", "chargePointModel": "b"}),
            ));
        }
    }

    pub(crate) fn plug(&mut self, now: Millis) {
        self.unplug(now);
        self.transaction = Some((None, now));
        self.calls.push_back(("StartTransaction", json!({"connectorId": 1, "idTag": "tag", "meterStart": now % 9973, "timestamp": self.stamp(now)})));
    }

    /// It never sends a stop, as some do not.
    pub(crate) fn unplug(&mut self, now: Millis) {
        if self.transaction.take().is_some() {
            self.profiles.retain(|profile| profile["chargingProfilePurpose"] != "TxProfile");
            self.report("Available", now);
        }
    }

    pub(crate) fn report(&mut self, status: &str, now: Millis) {
        let payload = json!({"connectorId": 1, "status": status, "timestamp": self.stamp(now)});
        self.calls.push_back(("StatusNotification", payload));
    }

    pub(crate) fn report_the_spare(&mut self) {
        let payload = json!({"connectorId": 2, "status": "Available"});
        self.calls.push_back(("StatusNotification", payload));
    }

    /// Its power is cut, and it forgets its profiles.
    pub(crate) fn wipe(&mut self) {
        *self = Self { quirks: self.quirks, ..Self::default() };
    }

    pub(crate) fn measure(&mut self, now: Millis) {
        let samples = json!([{"measurand": "Current.Import", "value": self.amps(now).to_string()}]);
        let id = self.transaction.and_then(|open| open.0);
        self.calls.push_back(("MeterValues", json!({"connectorId": 1, "transactionId": id, "meterValue": [{"timestamp": self.stamp(now), "sampledValue": samples}]})));
    }

    /// Takes one frame if there is one, and makes its next call.
    pub(crate) fn step(&mut self, now: Millis) {
        let Some([down, _]) = &mut self.link else { return };
        let frame: Option<Value> =
            down.pop_front().map(|text| serde_json::from_str(&text).unwrap());
        let mut frames = Vec::new();
        match frame {
            Some(call) if self.quirks.is_deaf_to == call[2].as_str() && call[0] == 2 => {}
            Some(call) if call[0] == 2 => frames.push(json!([
                3,
                call[1],
                self.obey(now, call[2].as_str().unwrap(), &call[3])
            ])),
            Some(result) => {
                assert_eq!(result[0], 3, "{result}");
                self.is_calling = false;
                let is_last_start = self.calls.pop_front().unwrap().0 == "StartTransaction"
                    && self.calls.iter().all(|call| call.0 != "StartTransaction");
                if let Some(open) = self.transaction.as_mut().filter(|_| is_last_start) {
                    open.0 = result[2]["transactionId"].as_i64();
                }
            }
            None => {}
        }
        if let Some((action, payload)) = self.calls.front().filter(|_| !self.is_calling) {
            frames.push(json!([2, "call", action, payload]));
            self.is_calling = true;
        }
        self.link.as_mut().unwrap()[1].extend(frames.iter().map(Value::to_string));
    }

    fn obey(&mut self, now: Millis, action: &str, payload: &Value) -> Value {
        let Quirks { has_one_period, takes_watts, refuses, .. } = self.quirks;
        let (new, purpose) = (&payload["csChargingProfiles"], "chargingProfilePurpose");
        match action {
            "GetConfiguration" => {
                return json!({"configurationKey": [
                    {"key": "ChargingScheduleMaxPeriods", "value": if has_one_period { "1" } else { "6" }},
                    {"key": "ChargingScheduleAllowedChargingRateUnit", "value": if takes_watts { "power" } else { "Current,Power" }},
                    {"key": "ChargeProfileMaxStackLevel", "value": "1"},
                ]});
            }
            "SetChargingProfile" if payload["connectorId"] == 2 => {
                self.spare.0 += 1;
                if self.quirks.refuses_for_the_spare {
                    return json!({"status": "Rejected"});
                }
                self.spare.1 = self.periods(new).last().unwrap().1;
            }
            "SetChargingProfile" => {
                let schedule = &new["chargingSchedule"];
                let is_ours = new[purpose] != "TxProfile"
                    || self.transaction.is_some_and(|open| open.0 == new["transactionId"].as_i64());
                let is_too_long =
                    has_one_period && schedule["chargingSchedulePeriod"][1].is_object();
                if refuses
                    || (self.quirks.refuses_grants && new[purpose] == "TxProfile")
                    || !is_ours
                    || is_too_long
                    || (takes_watts && schedule["chargingRateUnit"] != "W")
                {
                    return json!({"status": "Rejected"});
                }
                self.profiles.retain(|old| old[purpose] != new[purpose]);
                self.profiles.push(new.clone());
                self.writes += 1;
            }
            "ClearChargingProfile" if self.quirks.cannot_clear => {
                return json!({"status": "NotSupported"});
            }
            "ClearChargingProfile" if payload["id"].is_number() => {
                self.profiles.retain(|old| old["chargingProfileId"] != payload["id"])
            }
            "ClearChargingProfile" if payload["stackLevel"].is_null() => {
                self.profiles.retain(|old| old[purpose] != payload[purpose])
            }
            "TriggerMessage" if payload["requestedMessage"] == "MeterValues" => self.measure(now),
            "RemoteStopTransaction" => {
                self.was_stopped = true;
                self.unplug(now);
            }
            _ => {}
        }
        json!({"status": "Accepted"})
    }
}
