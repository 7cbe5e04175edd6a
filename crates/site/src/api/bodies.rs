//! The JSON of requests.

use std::collections::BTreeMap;

use equipoise_live::{Figures, Millis};
use equipoise_tables::wording::quoted;
use serde_json::{Map, Value};

/// From 1900 to 9000, so that no sum of times leaves the calendar.
const TIMES: std::ops::Range<Millis> = -2_208_988_800_000..221_845_392_000_000;

type Read<T> = Result<T, String>;

/// No body at all is `null`.
pub(super) fn json(body: &[u8]) -> Read<Value> {
    match body.trim_ascii() {
        [] => Ok(Value::Null),
        text => {
            serde_json::from_slice(text).map_err(|error| format!("the body is not JSON: {error}"))
        }
    }
}

fn is_not(expected: &str, found: &Value) -> String {
    let found = match found {
        Value::Null => "nothing".into(),
        Value::String(text) => format!("the text {}", quoted(text)),
        Value::Array(items) => format!("a list of {}", items.len()),
        Value::Object(_) => "an object".into(),
        other => other.to_string(),
    };
    format!("expected {expected}, found {found}")
}

struct Object<'a>(&'a Map<String, Value>);

impl<'a> Object<'a> {
    fn new(value: &'a Value, known: &[&str]) -> Read<Self> {
        let keys = || known.join(", ");
        let object = value
            .as_object()
            .ok_or_else(|| is_not(&format!("an object with keys from {}", keys()), value))?;
        match object.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(format!("unknown key {}; the keys are {}", quoted(key), keys())),
            None => Ok(Self(object)),
        }
    }

    fn required<T>(&self, key: &str, read: fn(&Value) -> Read<T>) -> Read<T> {
        read(self.0.get(key).unwrap_or(&Value::Null)).map_err(|cause| format!("{key}: {cause}"))
    }

    /// A key that is absent leaves what was known, and `null` forgets it.
    fn optional<T>(
        &self,
        key: &str,
        read: fn(&Value) -> Read<T>,
        known: Option<T>,
    ) -> Read<Option<T>> {
        match self.0.get(key) {
            None => Ok(known),
            Some(Value::Null) => Ok(None),
            Some(_) => self.required(key, read).map(Some),
        }
    }
}

fn number(value: &Value) -> Read<f64> {
    value.as_f64().ok_or_else(|| is_not("a number", value))
}

fn phases(value: &Value) -> Read<usize> {
    let count = value.as_f64().filter(|count| [1.0, 2.0, 3.0].contains(count));
    count.map(|count| count as usize).ok_or_else(|| is_not("1, 2 or 3", value))
}

fn time(value: &Value) -> Read<Millis> {
    (value.as_str().and_then(|text| text.parse::<jiff::Timestamp>().ok()))
        .map(|time| time.as_millisecond())
        .filter(|time| TIMES.contains(time))
        .ok_or_else(|| {
            is_not(
                "a time with an offset, such as 2026-03-04T07:30:00+01:00, between 1900 and 9000",
                value,
            )
        })
}

/// The last reading of the meter is the controller's to keep.
pub(super) fn session(value: &Value, known: Figures) -> Read<Figures> {
    if value.is_null() {
        return Ok(Figures { delivered_kwh: None, ..known });
    }
    let object = Object::new(value, &["departure", "energy_kwh", "delivered_kwh", "phases"])?;
    Ok(Figures {
        departure: object.optional("departure", time, known.departure)?,
        energy_kwh: object.optional("energy_kwh", number, known.energy_kwh)?,
        delivered_kwh: object.optional("delivered_kwh", number, None)?,
        phases: object.optional("phases", phases, known.phases)?,
    })
}

pub(super) fn sessions(value: &Value) -> Read<BTreeMap<String, Figures>> {
    let all = value
        .as_object()
        .ok_or_else(|| is_not("an object with a session for each charger", value))?;
    let one = |(charger, value): (&String, &Value)| {
        let told = if value.is_null() {
            Err(is_not("an object", value))
        } else {
            session(value, Figures::default())
        };
        Ok((
            charger.clone(),
            told.map_err(|cause| format!("charger {}: {cause}", quoted(charger)))?,
        ))
    };
    all.iter().map(one).collect()
}

pub(super) fn load(value: &Value) -> Read<[f64; 3]> {
    Object::new(value, &["amps"])?.required("amps", |list| {
        match list.as_array().map(Vec::as_slice) {
            Some([first, second, third]) => match [number(first)?, number(second)?, number(third)?]
            {
                // A cloud can end an export at once, so it makes no room.
                amps if amps.iter().any(|&amps| amps < 0.0) => {
                    Err("a current is below 0; send 0 for a phase that exports".into())
                }
                amps => Ok(amps),
            },
            _ => Err(is_not("a list of three currents, for L1, L2 and L3", list)),
        }
    })
}

pub(super) fn prices(value: &Value) -> Read<Vec<(Millis, f64)>> {
    let list = value.as_array().ok_or_else(|| is_not("a list of prices", value))?;
    let one = |value| {
        let object = Object::new(value, &["from", "price"])?;
        Ok((object.required("from", time)?, object.required("price", number)?))
    };
    list.iter()
        .enumerate()
        .map(|(index, value)| one(value).map_err(|cause: String| format!("index {index}: {cause}")))
        .collect()
}

pub(super) fn clock(value: &Value) -> Read<Millis> {
    Object::new(value, &["time"])?.required("time", time)
}
