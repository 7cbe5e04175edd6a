//! A column's part in the value of a series, and how well its name fits one.

use equipoise_tables::{Name, Sheet, Unit};

use super::calendar::Days;
use super::kind::Kind;
use super::names::{IMPORTS, LOADS, NET, OTHER_NUMBERS, PRICES, Register, is_band, is_total};

/// A column that adds to the value, or is taken from it.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub(super) column: usize,
    pub(super) sign: f64,
    pub(super) days: Days,
    /// It stands in for the first term on its days, and does not add to it.
    pub(super) is_main: bool,
    /// An empty cell is a register at rest, and no gap.
    pub(super) rests: bool,
}

impl Term {
    pub(super) fn main(column: usize, days: Days) -> Self {
        Self { column, sign: 1.0, days, is_main: true, rests: false }
    }

    pub(super) fn added(column: usize, sign: f64, rests: bool) -> Self {
        Self { column, sign, days: Days::ALL, is_main: false, rests }
    }
}

/// The sign of a role such as `add`, `add2` or `subtract`.
pub(super) fn sign_of(role: &str) -> Option<f64> {
    match role.trim_end_matches(|c: char| c.is_ascii_digit()) {
        "add" => Some(1.0),
        "subtract" => Some(-1.0),
        _ => None,
    }
}

pub(super) fn is_named(kind: Kind, name: &Name) -> bool {
    name.has(if kind == Kind::Load { LOADS } else { PRICES }) || name.has("value wert")
}

pub(super) fn unit(kind: Kind, name: &Name) -> Option<Unit> {
    Unit::of_any(name, kind.quantities())
}

pub(super) fn is_beside_the_point(name: &Name) -> bool {
    Register::of(name) == Register::Aside || (name.has(OTHER_NUMBERS) && !Unit::is_stated_in(name))
}

/// Whether a column holds no more than the numbers of weekdays, or flags.
pub(super) fn numbers_days(sheet: &Sheet, column: usize) -> bool {
    let is_day = |cell: &str| matches!(cell.trim_end_matches(".0").parse(), Ok(0..=7_u8));
    !Unit::is_stated_in(&sheet.names[column]) && sheet.sample(column).all(is_day)
}

/// Compared in order, so an earlier trait outweighs all later ones.
pub(super) fn merit(sheet: &Sheet, kind: Kind, column: usize) -> [bool; 7] {
    let name = &sheet.names[column];
    let named = is_named(kind, name) || (kind == Kind::Load && name.has(IMPORTS));
    let with_unit = unit(kind, name).is_some();
    let is_second = matches!(Register::of(name), Register::Aside | Register::Export);
    let is_whole = is_total(name) || name.has(NET);
    [
        named || with_unit,
        !is_second,
        named,
        with_unit,
        !is_beside_the_point(name),
        is_whole,
        !is_band(name),
    ]
}
