//! A charger's `ocpp` table: who it is on the wire, and its quirks.

use std::fmt;

use equipoise_files::{Error, Result, Table, Value};
use equipoise_tables::time::{DAY, MINUTE};

use super::values::{length, printable_id, within};
use crate::units::Millis;

pub(crate) const MOST_CONNECTORS: usize = 32;

#[rustfmt::skip]
const KEYS: [&str; 12] = [
    "id", "connector", "password", "password_hex", "unit", "profile", "lease", "writes_a_day", "leases_lapse",
    "keeps_profiles", "takes_zero", "obeys",
];

/// It stays out of logs.
#[derive(Clone, PartialEq)]
pub(crate) struct Password(pub(crate) Vec<u8>);

impl fmt::Debug for Password {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Password")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ocpp {
    /// Of its charge point, if that is not the charger's own.
    pub(crate) id: Option<String>,
    pub(crate) connector: usize,
    pub(crate) password: Option<Password>,
    /// Absent where the charge point is asked.
    pub(crate) takes_watts: Option<bool>,
    pub(crate) is_relative: bool,
    pub(crate) lease: Millis,
    pub(crate) writes_a_day: f64,
    pub(crate) leases_lapse: bool,
    pub(crate) keeps_profiles: bool,
    pub(crate) takes_zero: bool,
    pub(crate) obeys: bool,
}

impl Ocpp {
    pub(super) fn usual() -> Self {
        Self::read(Value::Table(Vec::new())).expect("every key has a default")
    }

    pub(super) fn read(table: Value) -> Result<Self> {
        let mut table = Table::new(table, &KEYS)?;
        let text = table.optional("password", |value| secret(value).map(String::into_bytes))?;
        let binary = table.optional("password_hex", |value| hexadecimal(&secret(value)?))?;
        if text.is_some() && binary.is_some() {
            return Err(Error::new("give password or password_hex, and not both"));
        }
        let connector = table.optional("connector", |value| match value.whole_number()? {
            number @ 1..=MOST_CONNECTORS => Ok(number),
            number => {
                Err(Error::new(format!("must lie between 1 and {MOST_CONNECTORS}, not {number}")))
            }
        })?;
        let mut holds = |key| Ok::<_, Error>(table.optional(key, Value::boolean)?.unwrap_or(true));
        let [leases_lapse, keeps_profiles, takes_zero, obeys] = [
            holds("leases_lapse")?,
            holds("keeps_profiles")?,
            holds("takes_zero")?,
            holds("obeys")?,
        ];
        Ok(Self {
            id: table.optional("id", printable_id)?,
            connector: connector.unwrap_or(1),
            password: text.or(binary).map(Password),
            takes_watts: table.optional("unit", |unit| Ok(unit.one_of(&["A", "W"])? == "W"))?,
            is_relative: table
                .optional("profile", |kind| kind.one_of(&["absolute", "relative"]))?
                == Some("relative"),
            lease: table.optional("lease", length(20_000..=DAY))?.unwrap_or(20 * MINUTE),
            writes_a_day: table.optional("writes_a_day", within(1.0..=1e6))?.unwrap_or(2000.0),
            leases_lapse,
            keeps_profiles,
            takes_zero,
            obeys,
        })
    }
}

/// The error does not repeat it.
fn secret(value: Value) -> Result<String> {
    value
        .text()
        .ok()
        .filter(|text| text.len() >= 8)
        .ok_or_else(|| Error::new("must be text of at least 8 characters"))
}

fn hexadecimal(text: &str) -> Result<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |pair: &[u8]| Some((16 * digit(pair[0])? + digit(*pair.get(1)?)?) as u8);
    text.as_bytes()
        .chunks(2)
        .map(byte)
        .collect::<Option<_>>()
        .ok_or_else(|| Error::new("must be pairs of hexadecimal digits"))
}
