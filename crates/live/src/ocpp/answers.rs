//! Takes a charge point's answers to our calls.

use equipoise_tables::time::MINUTE;
use serde_json::Value;

use super::fleet::Fleet;
use super::link::Request;
use super::outbound::{CONNECTORS_KEY, LEVELS_KEY, PERIODS_KEY, UNIT_KEY};
use super::readings::{integer, is};
use crate::layout::MOST_CONNECTORS;
use crate::units::Millis;

/// The stack levels that are cleared where a charger does not say how many it has, and the most.
const USUAL_LEVELS: i64 = 8;
const MOST_LEVELS: i64 = 100;
/// After a failure, and twice as long after each further one.
const FIRST_PAUSE: Millis = 500;
const LONGEST_PAUSE: Millis = 10 * MINUTE;
/// Few measurands, since one charger restarts for ever when it is asked for any that it lacks.
const SETTINGS: [(&str, &str); 3] = [
    ("MeterValueSampleInterval", "30"),
    ("MeterValuesSampledData", "Energy.Active.Import.Register,Current.Import"),
    ("WebSocketPingInterval", "30"),
];

pub(super) enum Answer<'a> {
    Result(&'a Value),
    Error,
    /// The call may or may not have been carried out.
    None,
}

impl Fleet {
    pub(super) fn answered(&mut self, point: usize, request: Request, answer: Answer) {
        let payload = if let Answer::Result(payload) = answer { payload } else { &Value::Null };
        let is_accepted = is(&payload["status"], "Accepted");
        // An answer that makes no sense is none.
        let is_refused = matches!(answer, Answer::Error)
            || ["Rejected", "NotSupported"].iter().any(|word| is(&payload["status"], word));
        let verdict = (is_accepted || is_refused).then_some(is_accepted);
        match request {
            Request::Configuration => self.learn(point, payload),
            Request::Default(place) => {
                let slot = &mut self.record(place).default;
                slot.sure.take_if(|_| slot.is_stale && is_refused);
                verdict.into_iter().for_each(|is_accepted| slot.answered(is_accepted));
                self.count(place, is_accepted);
            }
            Request::Grant { place, transaction } => {
                let Some(open) =
                    self.record(place).transaction.as_mut().filter(|open| open.id == transaction)
                else {
                    return;
                };
                verdict.into_iter().for_each(|is_accepted| open.grant.answered(is_accepted));
                self.count(place, is_accepted);
            }
            Request::ClearLevel(_) | Request::ClearGrants if matches!(answer, Answer::None) => {
                self.points[point]
                    .link
                    .iter_mut()
                    .for_each(|link| link.duties.push_front(request.clone()));
            }
            Request::ClearGrants => {
                self.points[point].record.is_cleared = true;
                self.must_store = true;
            }
            _ => {}
        }
    }

    fn count(&mut self, place: usize, is_accepted: bool) {
        let watch = &mut self.watches[place];
        if is_accepted {
            watch.failures = 0;
            watch.accepted = self.tick;
        } else {
            watch.ready = self.tick + (FIRST_PAUSE << watch.failures.min(16)).min(LONGEST_PAUSE);
            watch.failures = watch.failures.saturating_add(1);
        }
    }

    /// From its configuration, which may be missing.
    fn learn(&mut self, point: usize, payload: &Value) {
        let entries = || payload["configurationKey"].as_array().into_iter().flatten();
        let value = |key: &str| {
            entries()
                .find(|entry| is(&entry["key"], key))
                .map_or(&Value::Null, |entry| &entry["value"])
        };
        let point = &mut self.points[point];
        let Some(link) = &mut point.link else { return };
        if let Some(units) = value(UNIT_KEY).as_str().map(str::to_lowercase) {
            point.record.takes_watts =
                (units.contains("power") || units.trim() == "w") && !units.contains("current");
        }
        point.record.has_one_period =
            integer(value(PERIODS_KEY)).map_or(point.record.has_one_period, |periods| periods == 1);
        link.is_known = true;
        link.duties.clear();
        link.chores.clear();
        let is_new = !point.record.is_cleared;
        if is_new {
            let levels =
                integer(value(LEVELS_KEY)).unwrap_or(USUAL_LEVELS).clamp(0, MOST_LEVELS) as u32;
            link.duties.extend((1..=levels).map(Request::ClearLevel).chain([Request::ClearGrants]));
        }
        // A reading has a time, and so shows its clock.
        link.chores.extend(
            point.places.keys().map(|&number| Request::Trigger("MeterValues", Some(number))),
        );
        link.chores.push_back(Request::Trigger("StatusNotification", None));
        if is_new || link.has_booted {
            let connectors = integer(value(CONNECTORS_KEY))
                .unwrap_or(0)
                .clamp(0, MOST_CONNECTORS as i64) as usize;
            link.chores.extend(
                (1..=connectors)
                    .filter(|number| !point.places.contains_key(number))
                    .map(Request::Shut),
            );
            link.chores.extend(SETTINGS.map(|(key, value)| Request::Configure(key, value)));
        }
    }
}
