//! Reads what chargers write, as they write it.

use jiff::Timestamp;
use jiff::civil::DateTime;
use serde_json::Value;

use crate::units::{Millis, Tenths, tenths_above};

/// No meter shows more, in any unit.
const LARGEST: f64 = 1e12;

/// Some write numbers as text.
pub(super) fn number(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok())
        .filter(|number| number.abs() < LARGEST)
}

pub(super) fn integer(value: &Value) -> Option<i64> {
    number(value).filter(|number| number.fract() == 0.0).map(|number| number as i64)
}

pub(super) fn is(value: &Value, word: &str) -> bool {
    value.as_str().is_some_and(|text| text.trim().eq_ignore_ascii_case(word))
}

/// A time with no zone is taken for UTC. If it is not, the clock shows as wrong and is not relied on.
pub(super) fn time(value: &Value) -> Option<Millis> {
    let text = value.as_str()?.trim();
    let in_utc = || Some(equipoise_tables::time::clock_reading(text.parse::<DateTime>().ok()?));
    text.parse::<Timestamp>().ok().map(Timestamp::as_millisecond).or_else(in_utc)
}

/// The latest of a list of meter values.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Reading {
    pub(super) time: Option<Millis>,
    /// On the highest phase.
    pub(super) amps: Option<Tenths>,
    pub(super) register_wh: Option<f64>,
}

impl Reading {
    /// `watts_per_amp` serves a meter that gives only its power.
    pub(super) fn latest(list: &Value, watts_per_amp: f64) -> Self {
        let mut all: Vec<_> = list
            .as_array()
            .into_iter()
            .flatten()
            .map(|entry| Self::of(entry, watts_per_amp))
            .collect();
        all.sort_by_key(|reading| reading.time);
        all.into_iter().fold(Self::default(), |old, new| Self {
            time: new.time.or(old.time),
            amps: new.amps.or(old.amps),
            register_wh: new.register_wh.or(old.register_wh),
        })
    }

    fn of(entry: &Value, watts_per_amp: f64) -> Self {
        const ENERGY: &str = "Energy.Active.Import.Register";
        let samples = |measurand: &'static str| {
            let all = entry["sampledValue"].as_array().into_iter().flatten();
            let wanted = all.filter(move |sample| {
                let is_it = is(&sample["measurand"], measurand)
                    || (measurand == ENERGY && sample["measurand"].is_null());
                is_it && !is(&sample["phase"], "N") && !is(&sample["location"], "EV")
            });
            wanted.filter_map(|sample| {
                let is_kilo = is(&sample["unit"], "kWh") || is(&sample["unit"], "kW");
                Some((
                    number(&sample["value"])? * if is_kilo { 1e3 } else { 1.0 },
                    sample["phase"].is_null(),
                ))
            })
        };
        // One value for all phases, or else the sum of theirs.
        let total = |measurand| {
            samples(measurand).find(|sample| sample.1).map(|sample| sample.0).or_else(|| {
                samples(measurand).map(|sample| sample.0).reduce(|sum, value| sum + value)
            })
        };
        let on_a_phase = samples("Current.Import")
            .filter(|sample| !sample.1)
            .map(|sample| sample.0)
            .reduce(f64::max);
        let amps = on_a_phase
            .or_else(|| total("Current.Import"))
            .or_else(|| Some(total("Power.Active.Import")? / watts_per_amp));
        Self {
            time: time(&entry["timestamp"]),
            amps: amps.map(|amps| tenths_above(amps.max(0.0))),
            register_wh: total(ENERGY),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_latest_reading_counts_in_any_unit_and_by_any_phase() {
        let sample = |measurand: &str, phase: &str, value: &str| json!({"measurand": measurand, "phase": phase, "value": value, "unit": "kWh"});
        let energy =
            ["L1", "L2"].map(|phase| sample("Energy.Active.Import.Register", phase, "1.5"));
        let currents = [("L1", 9.0), ("L2", 15.9), ("N", 30.0)].map(
            |(phase, amps)| json!({"measurand": "current.import", "phase": phase, "value": amps}),
        );
        let samples = [&energy[..], &currents].concat();
        let list = json!([
            {"timestamp": "1970-01-01T00:00:09", "sampledValue": samples},
            {"timestamp": "1970-01-01T01:00:05+01:00", "sampledValue": [{"value": "100"}, {"value": "NaN"}, 7]},
        ]);
        assert_eq!(
            Reading::latest(&list, 690.0),
            Reading { time: Some(9000), amps: Some(159), register_wh: Some(3000.0) }
        );
        let power = json!([{"sampledValue": [{"measurand": "Power.Active.Import", "value": "6.9", "unit": "kW"}]}]);
        assert_eq!(Reading::latest(&power, 690.0).amps, Some(100));
    }
}
