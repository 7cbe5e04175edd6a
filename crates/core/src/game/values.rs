//! The shorthand forms of vectors and matrices in a game.

use std::fmt;

use nalgebra::DMatrix;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

/// One number for each slot.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Values {
    /// The same number in every slot.
    Uniform(f64),
    /// A number for each slot.
    Each(Vec<f64>),
}

impl Values {
    /// The number in a slot.
    ///
    /// # Panics
    /// If a list is too short, which a validated game rules out.
    pub fn at(&self, slot: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Each(values) => values[slot],
        }
    }

    pub(crate) fn written(&self) -> &[f64] {
        match self {
            Self::Uniform(value) => std::slice::from_ref(value),
            Self::Each(values) => values,
        }
    }

    pub(crate) fn spread(&self, len: usize) -> Vec<f64> {
        (0..len).map(|slot| self.at(slot)).collect()
    }
}

pub(super) fn zero() -> Values {
    Values::Uniform(0.0)
}

impl From<f64> for Values {
    fn from(value: f64) -> Self {
        Self::Uniform(value)
    }
}

impl From<Vec<f64>> for Values {
    fn from(values: Vec<f64>) -> Self {
        Self::Each(values)
    }
}

/// A square matrix with a row and a column for each slot.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Matrix {
    /// The diagonal of a matrix that is zero elsewhere.
    Diagonal(Values),
    /// Every row in full.
    Rows(Vec<Vec<f64>>),
}

impl Matrix {
    /// One entry.
    ///
    /// # Panics
    /// If a list is too short, which a validated game rules out.
    pub fn at(&self, row: usize, column: usize) -> f64 {
        match self {
            Self::Diagonal(values) if row == column => values.at(row),
            Self::Diagonal(_) => 0.0,
            Self::Rows(rows) => rows[row][column],
        }
    }

    pub(crate) fn is_diagonal(&self) -> bool {
        match self {
            Self::Diagonal(_) => true,
            Self::Rows(rows) => rows.iter().enumerate().all(|(row, entries)| {
                entries.iter().enumerate().all(|(column, &entry)| row == column || entry == 0.0)
            }),
        }
    }

    pub(crate) fn dense(&self, dimension: usize) -> DMatrix<f64> {
        DMatrix::from_fn(dimension, dimension, |row, column| self.at(row, column))
    }
}

impl From<f64> for Matrix {
    fn from(value: f64) -> Self {
        Self::Diagonal(value.into())
    }
}

impl From<Vec<f64>> for Matrix {
    fn from(diagonal: Vec<f64>) -> Self {
        Self::Diagonal(diagonal.into())
    }
}

impl From<Vec<Vec<f64>>> for Matrix {
    fn from(rows: Vec<Vec<f64>>) -> Self {
        Self::Rows(rows)
    }
}

/// How an agent's strategy counts toward the shared rows: the paper's `A_i`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Usage {
    /// One row for each shared constraint.
    Rows(Vec<Vec<f64>>),
    /// Only the entries that are not zero, for agents that touch few of many rows.
    Sparse {
        /// `(row, slot, value)`, counted from 0. Repeated places add up.
        entries: Vec<(usize, usize, f64)>,
    },
}

impl Usage {
    /// The entries that are not zero, as `(row, slot, value)`.
    pub fn entries(&self) -> Vec<(usize, usize, f64)> {
        let mut entries = match self {
            Self::Sparse { entries } => entries.clone(),
            Self::Rows(rows) => (rows.iter().enumerate())
                .flat_map(|(row, values)| {
                    values.iter().enumerate().map(move |(slot, &value)| (row, slot, value))
                })
                .collect(),
        };
        entries.retain(|entry| entry.2 != 0.0);
        entries
    }
}

// Serde's untagged enums buffer their input and lose its place, so these are read by hand.

macro_rules! visit_numbers {
    ($wrap:expr) => {
        fn visit_f64<E>(self, value: f64) -> Result<Self::Value, E> {
            Ok($wrap(value))
        }
        fn visit_i64<E>(self, value: i64) -> Result<Self::Value, E> {
            Ok($wrap(value as f64))
        }
        fn visit_u64<E>(self, value: u64) -> Result<Self::Value, E> {
            Ok($wrap(value as f64))
        }
    };
}

/// Gathers the rest of a list with no spare capacity: a large game holds millions of them.
fn numbers<E>(
    first: Option<f64>,
    mut read: impl FnMut() -> Result<Option<f64>, E>,
) -> Result<Vec<f64>, E> {
    let mut buffer = [0.0; 128];
    let mut held = 0;
    let mut values = Vec::new();
    let mut next = first;
    while let Some(value) = next {
        if held == buffer.len() {
            values.extend_from_slice(&buffer);
            held = 0;
        }
        buffer[held] = value;
        held += 1;
        next = read()?;
    }
    values.reserve_exact(held);
    values.extend_from_slice(&buffer[..held]);
    Ok(values)
}

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl<'de> Visitor<'de> for Reader {
            type Value = Values;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a number or a list of numbers")
            }
            visit_numbers!(Self::Value::from);
            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Values, A::Error> {
                numbers(list.next_element()?, || list.next_element()).map(Values::Each)
            }
        }
        deserializer.deserialize_any(Reader)
    }
}

/// Reads bounds, with `open` for each entry of a list that is `null`.
struct Bounds {
    open: f64,
}

impl<'de> Visitor<'de> for Bounds {
    type Value = Option<Values>;
    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number or a list of numbers")
    }
    visit_numbers!(|number: f64| Some(number.into()));
    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        let mut next =
            || Ok(list.next_element::<Option<f64>>()?.map(|entry| entry.unwrap_or(self.open)));
        Ok(Some(Values::Each(numbers(next()?, next)?)))
    }
}

pub(super) fn lower_bounds<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Values>, D::Error> {
    from.deserialize_any(Bounds { open: f64::NEG_INFINITY })
}

pub(super) fn upper_bounds<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Values>, D::Error> {
    from.deserialize_any(Bounds { open: f64::INFINITY })
}

pub(super) fn limits<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<f64>, D::Error> {
    let limits = Vec::<Option<f64>>::deserialize(from)?;
    Ok(limits.into_iter().map(|limit| limit.unwrap_or(f64::INFINITY)).collect())
}

impl<'de> Deserialize<'de> for Matrix {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl<'de> Visitor<'de> for Reader {
            type Value = Matrix;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a number, a list of numbers or a list of rows")
            }
            visit_numbers!(Self::Value::from);
            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Matrix, A::Error> {
                match list.next_element()? {
                    None => Ok(Matrix::Diagonal(Values::Each(Vec::new()))),
                    Some(Values::Uniform(first)) => {
                        numbers(Some(first), || list.next_element()).map(Matrix::from)
                    }
                    Some(Values::Each(first)) => rows(vec![first], list).map(Matrix::Rows),
                }
            }
        }
        deserializer.deserialize_any(Reader)
    }
}

fn rows<'de, A: SeqAccess<'de>>(
    mut rows: Vec<Vec<f64>>,
    mut list: A,
) -> Result<Vec<Vec<f64>>, A::Error> {
    while let Some(row) = list.next_element()? {
        rows.push(row);
    }
    Ok(rows)
}

impl<'de> Deserialize<'de> for Usage {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Sparse {
            entries: Vec<(usize, usize, f64)>,
        }
        struct Reader;
        impl<'de> Visitor<'de> for Reader {
            type Value = Usage;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a list of rows, or {\"entries\": [[row, slot, value], ...]}")
            }
            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Usage, A::Error> {
                rows(Vec::new(), list).map(Usage::Rows)
            }
            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Usage, A::Error> {
                let Sparse { entries } =
                    Sparse::deserialize(de::value::MapAccessDeserializer::new(map))?;
                Ok(Usage::Sparse { entries })
            }
        }
        deserializer.deserialize_any(Reader)
    }
}
