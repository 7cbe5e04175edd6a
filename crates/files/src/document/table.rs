//! Takes the keys of a table one by one, and says where a wrong one stands.

use super::value::{Entry, Value};
use crate::error::{Error, Result, quoted};

/// Comparing words takes the product of their lengths, and no key is nearly this long.
const LONGEST_COMPARED: usize = 64;
/// From this sum of two measures, each from 0 to 1, a word is taken for a slip of the known one.
const LIKELY_SLIP: f64 = 1.2;

/// A table whose keys are all known and appear once.
pub struct Table(Vec<Entry>);

impl Table {
    /// Refuses any other key, and suggests the nearest.
    pub fn new(value: Value, known: &[&str]) -> Result<Self> {
        let Value::Table(entries) = value else {
            return Err(value.is_not(&format!("a table with keys from {}", known.join(", "))));
        };
        for (index, entry) in entries.iter().enumerate() {
            let cause = if !known.contains(&&*entry.key) {
                format!("unknown key {}; {}", quoted(&entry.key), suggest(&entry.key, known))
            } else if entries[..index].iter().any(|earlier| earlier.key == entry.key) {
                format!("duplicate key {}", quoted(&entry.key))
            } else {
                continue;
            };
            return Err(Error::new(cause).at_line(entry.line));
        }
        Ok(Self(entries))
    }

    /// Like [`Table::new`], but passes over keys that are not wanted.
    pub(crate) fn among(mut value: Value, wanted: &[&str]) -> Result<Self> {
        if let Value::Table(entries) = &mut value {
            entries.retain(|entry| wanted.contains(&&*entry.key));
        }
        Self::new(value, wanted)
    }

    /// Puts the key and its line into any error of `read`.
    pub fn optional<T>(
        &mut self,
        key: &str,
        read: impl FnOnce(Value) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(entry) = self.0.iter_mut().find(|entry| entry.key == key) else { return Ok(None) };
        match std::mem::replace(&mut entry.value, Value::Null) {
            Value::Null => Ok(None),
            value => read(value).map(Some).map_err(|error| error.under(key).at_line(entry.line)),
        }
    }

    /// Like [`Table::optional`], and refuses a key that is absent.
    pub fn required<T>(&mut self, key: &str, read: impl FnOnce(Value) -> Result<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| Error::new(format!("the key {key:?} is missing")))
    }
}

impl Value {
    /// Reads text that must be one of `names`.
    #[doc(hidden)]
    pub fn one_of<'a>(self, names: &[&'a str]) -> Result<&'a str> {
        let text = self.text()?;
        names.iter().copied().find(|name| *name == text).ok_or_else(|| {
            Error::new(format!("unknown value {}; {}", quoted(&text), suggest(&text, names)))
        })
    }

    /// Reads a list of tables. An error with no line of its own gets that of its table.
    #[doc(hidden)]
    pub fn tables<T>(
        self,
        known: &[&str],
        mut read: impl FnMut(&mut Table) -> Result<T>,
    ) -> Result<Vec<T>> {
        let read_one = |item: Value| {
            let line = item.line();
            Table::new(item, known)
                .and_then(|mut table| read(&mut table))
                .map_err(|error| error.at_line(line))
        };
        self.items()?.into_iter().map(read_one).collect()
    }
}

/// Reads a table that has an `id`, and names that agent in any error.
pub(crate) fn naming_agent<T>(value: Value, read: impl FnOnce(Value) -> Result<T>) -> Result<T> {
    match value.entry("id").map(|entry| entry.value.clone()) {
        Some(Value::Text(id)) => read(value).map_err(|error| error.of_agent(&id)),
        _ => read(value),
    }
}

fn suggest(word: &str, known: &[&str]) -> String {
    let word: String = word.chars().take(LONGEST_COMPARED).flat_map(char::to_lowercase).collect();
    // The first measure catches slips of the finger, the second shortened and lengthened words.
    let likeness = |name: &str| {
        strsim::normalized_damerau_levenshtein(&word, name) + strsim::jaro_winkler(&word, name)
    };
    let nearest = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        Some(name) if likeness(name) >= LIKELY_SLIP => format!("did you mean {name:?}?"),
        Some(name) => format!("the nearest is {name:?}, of {}", known.join(", ")),
        None => "none is allowed here".to_owned(),
    }
}
