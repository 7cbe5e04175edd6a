//! The tree, and the plain types that are read from it.

use std::borrow::Cow;

use crate::error::{Error, Result, quoted};

/// The deepest nesting of lists and tables. A game needs six levels.
pub(super) const MAX_DEPTH: usize = 32;
/// Below this, a whole number fits 64 bits and is short enough to print in full.
const WHOLE_NUMBER_LIMIT: f64 = 1e18;

pub(super) fn too_deep() -> String {
    format!("lists and tables are nested more than {MAX_DEPTH} deep")
}

/// A value in the form of a game file, for building a game from data that is not in a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Stands for a key that is absent.
    Null,
    /// True or false.
    Bool(bool),
    /// A number.
    Number(f64),
    /// Text.
    Text(String),
    /// A list that holds only numbers, kept compact.
    Numbers(Vec<f64>),
    /// Any list.
    List(Vec<Value>),
    /// Keys with their values.
    Table(Vec<Entry>),
}

/// A key of a [`Value::Table`] with its value.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub(crate) key: Cow<'static, str>,
    pub(crate) line: Option<u64>,
    pub(crate) value: Value,
}

impl Entry {
    /// An entry that has no place in a file.
    pub fn new(key: impl Into<String>, value: Value) -> Self {
        Self { key: Cow::Owned(key.into()), line: None, value }
    }
}

impl Value {
    /// Looks at a key of a table before the table is checked.
    pub(crate) fn entry(&self, key: &str) -> Option<&Entry> {
        match self {
            Self::Table(entries) => entries.iter().find(|entry| entry.key == key),
            _ => None,
        }
    }

    /// The line of a table's first key.
    pub(crate) fn line(&self) -> Option<u64> {
        match self {
            Self::Table(entries) => entries.first()?.line,
            _ => None,
        }
    }

    pub(crate) fn is_not(&self, expected: &str) -> Error {
        let found = match self {
            Self::Null => "null".to_owned(),
            Self::Bool(value) => value.to_string(),
            Self::Number(value) if value.abs() >= WHOLE_NUMBER_LIMIT => {
                format!("the number {value:e}")
            }
            Self::Number(value) => format!("the number {value}"),
            Self::Text(text) => format!("the text {}", quoted(text)),
            Self::Numbers(_) | Self::List(_) => "a list".to_owned(),
            Self::Table(_) => "a table of keys".to_owned(),
        };
        Error::new(format!("expected {expected}, found {found}"))
    }

    #[doc(hidden)]
    pub fn number(self) -> Result<f64> {
        match self {
            Self::Number(value) => Ok(value),
            other => Err(other.is_not("a number")),
        }
    }

    #[doc(hidden)]
    pub fn boolean(self) -> Result<bool> {
        match self {
            Self::Bool(value) => Ok(value),
            other => Err(other.is_not("true or false")),
        }
    }

    #[doc(hidden)]
    pub fn whole_number(self) -> Result<usize> {
        match self {
            Self::Number(value)
                if value.fract() == 0.0 && (0.0..WHOLE_NUMBER_LIMIT).contains(&value) =>
            {
                Ok(value as usize)
            }
            other => Err(other.is_not("a whole number that is not negative")),
        }
    }

    #[doc(hidden)]
    pub fn text(self) -> Result<String> {
        match self {
            Self::Text(text) => Ok(text),
            other => Err(other.is_not("text in quotes")),
        }
    }

    #[doc(hidden)]
    pub fn items(self) -> Result<Vec<Value>> {
        match self {
            Self::List(items) => Ok(items),
            Self::Numbers(numbers) => Ok(numbers.into_iter().map(Self::Number).collect()),
            other => Err(other.is_not("a list")),
        }
    }

    /// Reads every item of a list; an error says which `noun` it was, counted from 0.
    pub(crate) fn each<T>(self, noun: &str, read: impl Fn(Value) -> Result<T>) -> Result<Vec<T>> {
        let numbered = |index: usize, error| Error::new(format!("{noun} {index}: {error}"));
        (self.items()?.into_iter().enumerate())
            .map(|(index, item)| read(item).map_err(|error| numbered(index, error)))
            .collect()
    }

    pub(crate) fn numbers(self) -> Result<Vec<f64>> {
        match self {
            Self::Numbers(numbers) => Ok(numbers),
            Self::List(_) => self.each("index", Self::number),
            other => Err(other.is_not("a list of numbers")),
        }
    }

    pub(crate) fn rows(self) -> Result<Vec<Vec<f64>>> {
        match self {
            Self::Numbers(_) | Self::List(_) => self.each("row", Self::numbers),
            other => Err(other.is_not("a list of rows")),
        }
    }
}
