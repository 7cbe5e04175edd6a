//! Turns TOML into the tree.

use toml::de::{DeTable, DeValue};

use super::value::{Entry, MAX_DEPTH, Value, too_deep};
use crate::error::{Error, Result, quoted};

/// TOML is parsed whole, at many times its size in memory.
pub(super) const MAX_BYTES: usize = 64 << 20;

pub(super) fn parse(bytes: &[u8]) -> Result<Vec<Entry>> {
    if bytes.len() > MAX_BYTES {
        let limit = MAX_BYTES >> 20;
        return Err(Error::new(format!("TOML is limited to {limit} MiB; use JSON for more")));
    }
    let lines = Lines(memchr::memchr_iter(b'\n', bytes).collect());
    let text = str::from_utf8(bytes).map_err(|error| {
        Error::new("not UTF-8 text; save the file as UTF-8").at_line(lines.of(error.valid_up_to()))
    })?;
    let table = DeTable::parse(text).map_err(|error| {
        let span = error.span();
        let place = span.clone().and_then(|span| text.get(span)).filter(|text| !text.is_empty());
        let place = place.map_or(String::new(), |text| format!(" at {}", quoted(text)));
        Error::new(format!("not valid TOML{place}: {}", error.message()))
            .at_line(span.map(|span| lines.of(span.start)))
    })?;
    lines.entries(table.into_inner(), 1)
}

/// The offset of each line's end.
struct Lines(Vec<usize>);

impl Lines {
    fn of(&self, offset: usize) -> u64 {
        self.0.partition_point(|&end| end < offset) as u64 + 1
    }

    fn entries(&self, table: DeTable, depth: usize) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for (key, value) in table {
            let line = Some(self.of(key.span().start));
            let value =
                self.value(value.into_inner(), depth).map_err(|error| error.at_line(line))?;
            entries.push(Entry { key: key.into_inner().into_owned().into(), line, value });
        }
        entries.sort_by_key(|entry| entry.line);
        Ok(entries)
    }

    fn value(&self, value: DeValue, depth: usize) -> Result<Value> {
        let number = |parsed: Option<f64>| {
            parsed.map(Value::Number).ok_or_else(|| Error::new("a number is out of range"))
        };
        match value {
            DeValue::Array(_) | DeValue::Table(_) if depth >= MAX_DEPTH => {
                Err(Error::new(too_deep()))
            }
            DeValue::Array(items) => (items.into_iter())
                .map(|item| self.value(item.into_inner(), depth + 1))
                .collect::<Result<_>>()
                .map(Value::List),
            DeValue::Table(table) => self.entries(table, depth + 1).map(Value::Table),
            DeValue::Integer(digits) => {
                number(i128::from_str_radix(digits.as_str(), digits.radix()).ok().map(|n| n as f64))
            }
            DeValue::Float(digits) => number(digits.as_str().parse().ok()),
            DeValue::Boolean(value) => Ok(Value::Bool(value)),
            DeValue::String(text) => Ok(Value::Text(text.into_owned())),
            DeValue::Datetime(time) => Ok(Value::Text(time.to_string())),
        }
    }
}
