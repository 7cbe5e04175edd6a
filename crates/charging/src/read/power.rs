//! The power of a session that states none: one for all, or one for each type of charger.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use equipoise_tables::wording::{quoted, some_of};
use equipoise_tables::{Name, Picker, Row, Sheet};

use super::options::Options;

const ROLE: &str = "charger_type";
/// A column with more values names the chargers, not their types.
const MOST_TYPES: usize = 8;
const MOST_LISTED: usize = 20;
const TYPE_NAMES: &str = "typ tipo =art =kind level model class categor kategor";
/// Types of these say nothing of the charger.
const OTHER_NAMES: &str = "user customer member pay auth card badge rfid tarif";
const TYPE_VALUES: &str = "=ac =dc dcfc =ccs chademo level fast rapid slow =kw";

pub(super) struct DefaultPower {
    /// Of the chargers' types.
    column: Option<usize>,
}

impl DefaultPower {
    /// The column of types is the one that holds the most of those that the user named.
    pub(super) fn find(picker: &mut Picker, options: &Options) -> Result<Self, String> {
        let sheet = picker.sheet;
        let named = &options.max_power_by_type;
        if named.is_empty() {
            return Ok(Self { column: None });
        }
        let named_in = |column| -> BTreeSet<_> {
            sheet.rows().filter_map(|row| Some(named_type(row.cell(column), options)?.0)).collect()
        };
        let column =
            picker.pick(ROLE, |column, _| Some(named_in(column).len()).filter(|&n| n > 0))?;
        let Some(column) = column else {
            let types = listed(named.keys().map(String::as_str));
            return Err(sheet.lacks(&format!("the types of --max-power, {types},"), ROLE));
        };
        let whole_rows = sheet.rows().filter(|&row| sheet.check_width(row).is_ok());
        let found: BTreeSet<_> = whole_rows.map(|row| row.cell(column)).collect();
        let label = sheet.label(column);
        if options.max_power.is_some() {
            // A misspelt type would quietly get the power of all the rest.
            if let Some(absent) = named.keys().find(|name| !found.iter().any(|v| is_same(name, v)))
            {
                let absent = quoted(absent);
                let found = listed(found);
                return Err(format!("--max-power: no row has {absent} in {label}; it has {found}"));
            }
        } else {
            let unnamed: Vec<_> =
                found.into_iter().filter(|v| named_type(v, options).is_none()).collect();
            if !unnamed.is_empty() {
                return Err(format!(
                    "no power is given for {} in {label}; add {}, or --max-power KW for all the rest",
                    listed(unnamed.iter().copied()),
                    flags(unnamed.into_iter().take(MOST_LISTED))
                ));
            }
        }
        Ok(Self { column: Some(column) })
    }

    pub(super) fn of(&self, row: Row, options: &Options) -> Option<f64> {
        let by_type = |column| named_type(row.cell(column), options).map(|(_, &kw)| kw);
        self.column.and_then(by_type).or(options.max_power)
    }
}

/// The type that the user named for a cell, and its power. One in the same case comes first.
fn named_type<'o>(cell: &str, options: &'o Options) -> Option<(&'o String, &'o f64)> {
    let named = &options.max_power_by_type;
    named.get_key_value(cell).or_else(|| named.iter().find(|(name, _)| is_same(name, cell)))
}

fn is_same(name: &str, cell: &str) -> bool {
    name.chars().flat_map(char::to_lowercase).eq(cell.chars().flat_map(char::to_lowercase))
}

/// The flags that give a power to a file with none.
pub(super) fn remedy(picker: &Picker) -> String {
    let sheet = picker.sheet;
    let candidates = picker.free().filter_map(|column| {
        let types = few_values(sheet, column)?;
        Some((likeness(sheet, column, &types)?, Reverse(column), types))
    });
    let by_type = candidates.max().map(|(_, Reverse(column), types)| {
        format!("; or by {}, {}", sheet.label(column), flags(types))
    });
    format!("--max-power KW (or --column power=NAME{})", by_type.unwrap_or_default())
}

fn few_values<'s>(sheet: &'s Sheet, column: usize) -> Option<BTreeSet<&'s str>> {
    let mut values = BTreeSet::new();
    for row in sheet.rows() {
        values.insert(row.cell(column));
        if values.len() > MOST_TYPES {
            return None;
        }
    }
    (values.len() > 1).then_some(values)
}

/// How much a column looks like one of types: by its values, by its name, or as words that repeat.
fn likeness(sheet: &Sheet, column: usize, values: &BTreeSet<&str>) -> Option<[bool; 2]> {
    if sheet.names[column].has(OTHER_NAMES) {
        return None;
    }
    let by_values = values.iter().any(|value| Name::new(value).has(TYPE_VALUES));
    let by_name = sheet.names[column].has(TYPE_NAMES);
    let are_words = values.iter().all(|value| !value.contains(char::is_numeric));
    let repeat = sheet.rows().nth(values.len()).is_some();
    (by_values || by_name || (are_words && repeat)).then_some([by_values, by_name])
}

fn listed<'v>(values: impl IntoIterator<Item = &'v str>) -> String {
    some_of(values.into_iter().map(quoted), MOST_LISTED)
}

fn flags<'v>(types: impl IntoIterator<Item = &'v str>) -> String {
    let flags = types.into_iter().map(|name| format!("--max-power {}=KW", quoted(name)));
    flags.collect::<Vec<_>>().join(" ")
}
