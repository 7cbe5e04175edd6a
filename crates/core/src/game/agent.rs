//! One agent's private data.

use serde::{Deserialize, Serialize};

use super::values::{Matrix, Usage, Values, lower_bounds, upper_bounds, zero};
use crate::memory::Need;

/// An agent's cost `g_i` and private set. Start from [`Agent::new`] and set the fields it needs.
///
/// In a list of bounds, an infinite entry, or `null` in JSON, leaves that one open.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Agent {
    /// Unique in its game.
    pub id: String,
    /// `Q` in the cost `x'Qx / 2`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quadratic: Option<Matrix>,
    /// The cost `linear' x`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linear: Option<Values>,
    /// The cost `total_squared * (sum x)^2`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_squared: Option<f64>,
    /// A cost on the distance from a preferred strategy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub absolute: Option<Box<AbsoluteCost>>,
    /// A cost that grows as a power. It keeps `x` at or above zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub power: Option<Box<PowerCost>>,
    /// Lower bounds on `x`.
    #[serde(skip_serializing_if = "Option::is_none", default, deserialize_with = "lower_bounds")]
    pub lower: Option<Values>,
    /// Upper bounds on `x`.
    #[serde(skip_serializing_if = "Option::is_none", default, deserialize_with = "upper_bounds")]
    pub upper: Option<Values>,
    /// A lower bound on `sum x`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_min: Option<f64>,
    /// An upper bound on `sum x`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_max: Option<f64>,
    /// Lower bounds on `x_1 + ... + x_t`.
    #[serde(skip_serializing_if = "Option::is_none", default, deserialize_with = "lower_bounds")]
    pub running_min: Option<Values>,
    /// Upper bounds on `x_1 + ... + x_t`.
    #[serde(skip_serializing_if = "Option::is_none", default, deserialize_with = "upper_bounds")]
    pub running_max: Option<Values>,
    /// Any further linear constraints.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<Box<Rows>>,
    /// Its part in the shared constraints; the identity when absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
}

impl Agent {
    /// An agent with no cost and no constraint.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), ..Self::default() }
    }

    /// The memory that it takes as written, but for the lists of its rarer costs.
    pub(crate) fn size(&self) -> Need {
        /// What the allocator adds to a list, and about all that an id takes.
        const ALLOCATION: Need = Need::bytes(32);
        let list = |values: &[f64]| Need::numbers(values.len()) + ALLOCATION;
        let table = |rows: &[Vec<f64>]| rows.iter().fold(ALLOCATION, |sum, row| sum + list(row));
        let mut size = Need::bytes(size_of::<Self>() as u64) + ALLOCATION;
        for values in [&self.linear, &self.lower, &self.upper, &self.running_min, &self.running_max]
        {
            if let Some(Values::Each(values)) = values {
                size = size + list(values);
            }
        }
        let quadratic = match &self.quadratic {
            Some(Matrix::Diagonal(Values::Each(values))) => list(values),
            Some(Matrix::Rows(rows)) => table(rows),
            _ => Need::default(),
        };
        let usage = match &self.usage {
            Some(Usage::Sparse { entries }) => Need::bytes(size_of_val(entries.as_slice()) as u64),
            Some(Usage::Rows(rows)) => table(rows),
            None => Need::default(),
        };
        let rows = self.rows.as_ref().map_or(Need::default(), |rows| table(&rows.matrix));
        size + quadratic + usage + rows
    }
}

/// The cost `sum weight * |x - center|`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AbsoluteCost {
    /// At least zero.
    pub weight: Values,
    /// Where the cost is zero.
    #[serde(default = "zero")]
    pub center: Values,
}

/// The cost `sum weight * x^exponent` on `x >= 0`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PowerCost {
    /// At least zero.
    pub weight: Values,
    /// At least one.
    pub exponent: f64,
}

/// The constraints `lower <= matrix * x <= upper`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rows {
    /// A list of rows, each with a number for each slot.
    pub matrix: Vec<Vec<f64>>,
    /// One number for all rows or one for each; unbounded when absent.
    #[serde(skip_serializing_if = "Option::is_none", default, deserialize_with = "lower_bounds")]
    pub lower: Option<Values>,
    /// One number for all rows or one for each; unbounded when absent.
    #[serde(skip_serializing_if = "Option::is_none", default, deserialize_with = "upper_bounds")]
    pub upper: Option<Values>,
}
