//! Makes a charge point ours: asks what it can do, clears what others left, and shuts what we do not drive.

use serde_json::Value;

use super::fleet::Fleet;
use super::link::Request;
use super::outbound::{CONNECTORS_KEY, LEVELS_KEY, PERIODS_KEY, UNIT_KEY};
use super::readings::{integer, is};
use crate::layout::MOST_CONNECTORS;

/// The stack levels that are cleared where a charger does not say how many it has, and the most.
const USUAL_LEVELS: i64 = 8;
const MOST_LEVELS: i64 = 100;
/// Few measurands, since one charger restarts for ever when it is asked for any that it lacks.
const SETTINGS: [(&str, &str); 3] = [
    ("MeterValueSampleInterval", "30"),
    ("MeterValuesSampledData", "Energy.Active.Import.Register,Current.Import"),
    ("WebSocketPingInterval", "30"),
];

impl Fleet {
    /// From its configuration, which may be missing.
    pub(super) fn learn(&mut self, at: usize, payload: &Value) {
        let entries = || payload["configurationKey"].as_array().into_iter().flatten();
        let value = |key: &str| {
            entries()
                .find(|entry| is(&entry["key"], key))
                .map_or(&Value::Null, |entry| &entry["value"])
        };
        let point = &mut self.points[at];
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
        let open =
            point.record.unlisted.iter().filter(|(_, is_shut)| link.has_booted || !**is_shut);
        link.duties.extend(open.flat_map(|(&number, _)| shutting(number)));
        let orphaned = point.record.connectors.iter().filter(|(_, record)| record.orphan.is_some());
        link.duties.extend(orphaned.map(|(&number, _)| Request::Revoke(number)));
        // A reading has a time, and so shows its clock.
        link.chores.extend(
            point.places.keys().map(|&number| Request::Trigger("MeterValues", Some(number))),
        );
        link.chores.push_back(Request::Trigger("StatusNotification", None));
        if is_new || link.has_booted {
            link.chores.extend(SETTINGS.map(|(key, value)| Request::Configure(key, value)));
        }
        let connectors =
            integer(value(CONNECTORS_KEY)).unwrap_or(0).clamp(0, MOST_CONNECTORS as i64);
        (1..=connectors as usize).for_each(|number| self.notice(at, number));
    }

    /// That it has a connector of this number.
    pub(super) fn notice(&mut self, at: usize, number: usize) {
        let point = &mut self.points[at];
        let is_known =
            point.places.contains_key(&number) || point.record.unlisted.contains_key(&number);
        if (1..=MOST_CONNECTORS).contains(&number) && !is_known {
            point.record.unlisted.insert(number, false);
            point.link.iter_mut().for_each(|link| link.duties.extend(shutting(number)));
            self.notes.push((
                at,
                format!("the site file lacks its connector {number}, which is set to 0 A"),
            ));
        }
    }
}

fn shutting(number: usize) -> [Request; 2] {
    [Request::Revoke(number), Request::Shut(number)]
}
