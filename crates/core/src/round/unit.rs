//! What each number of a report measures. Under masks that decides how many digits it gets.

/// The numbers of a list, in order: a unit, and how many have it.
pub(crate) type Units = Vec<(Unit, usize)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    /// Of agents.
    Count,
    /// Of a table in `numeric::sieve`.
    Digits,
    Logarithm,
    /// Nothing is known of its size.
    Any,
    Quantity,
    /// Of the shared rows.
    Usage,
    SquaredQuantity,
    Money,
    InversePrice,
    /// These three squares vanish at the equilibrium, and must show how nearly.
    SquaredMove,
    SquaredError,
    SquaredShare,
    /// These two are the survey's, where no digit may be lost: the other scales follow from them.
    FirstSize,
    SquaredRowNorm,
    /// Of the sensitivity `J` under a proximal term.
    Response(Response),
}

/// `J` to a power, times a strategy or not, and taken through shared rows or not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Response {
    pub(crate) weight: f64,
    pub(crate) power: u8,
    pub(crate) strategies: u8,
    pub(crate) rows: u8,
    /// Whether an agent adds to only a few of these numbers.
    pub(crate) is_sparse: bool,
}

pub(crate) fn count(units: &Units) -> usize {
    units.iter().fold(0, |sum, &(_, count)| sum.saturating_add(count))
}

/// The numbers at the end to which a block adds piece by piece, with no list of its own.
pub(crate) fn sparse_count(units: &Units) -> usize {
    match units.last() {
        Some(&(Unit::Digits | Unit::Response(Response { is_sparse: true, .. }), count)) => count,
        _ => 0,
    }
}
