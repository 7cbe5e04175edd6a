//! The flags that overrule what is recognised in a table.

use std::collections::BTreeMap;
use std::fmt::Debug;

use equipoise_charging::{DateOrder, Format};

use crate::failure::Failure;

// The headings in `--help`.
pub(super) const SESSIONS: &str = "Reading the sessions (recognised unless given)";
pub(super) const LOAD: &str = "Reading the base load";
pub(super) const PRICES: &str = "Reading the prices";

/// Declares the flags that every table has, under a prefix. `-h` leaves out those of the series.
macro_rules! table_flags {
    ($name:ident, $prefix:literal, $heading:ident, $long_help_only:literal, $roles:literal) => {
        #[derive(clap::Args)]
        #[command(next_help_heading = $heading)]
        pub(super) struct $name {
            #[arg(help = concat!("A role's column, by name or number, or none. Roles: ", $roles))]
            #[arg(id = concat!($prefix, "column"), long = concat!($prefix, "column"))]
            #[arg(value_name = "ROLE=COLUMN", value_parser = column, hide_short_help = $long_help_only)]
            columns: Vec<(String, String)>,
            /// Keep only the rows that have this value in this column; once for each column
            #[arg(id = concat!($prefix, "only"), long = concat!($prefix, "only"))]
            #[arg(value_name = "COLUMN=VALUE", value_parser = pair, hide_short_help = $long_help_only)]
            only: Vec<(String, String)>,
            /// How to read 03/04: day-first, month-first or year-first
            #[arg(id = concat!($prefix, "date-order"), long = concat!($prefix, "date-order"))]
            #[arg(value_name = "ORDER", hide_short_help = $long_help_only)]
            date_order: Option<DateOrder>,
            /// The decimal mark: point or comma
            #[arg(id = concat!($prefix, "decimal"), long = concat!($prefix, "decimal"))]
            #[arg(value_name = "MARK", value_parser = sign, hide_short_help = $long_help_only)]
            decimal: Option<char>,
            /// What stands between cells: a character, tab or space
            #[arg(id = concat!($prefix, "separator"), long = concat!($prefix, "separator"))]
            #[arg(value_name = "SIGN", value_parser = sign, hide_short_help = $long_help_only)]
            separator: Option<char>,
            /// The text's encoding, such as windows-1250
            #[arg(id = concat!($prefix, "encoding"), long = concat!($prefix, "encoding"))]
            #[arg(value_name = "LABEL", hide_short_help = $long_help_only)]
            encoding: Option<String>,
            /// The workbook's sheet or the list in JSON, or * for all that are alike
            #[arg(id = concat!($prefix, "sheet"), long = concat!($prefix, "sheet"))]
            #[arg(value_name = "NAME", hide_short_help = $long_help_only)]
            sheet: Option<String>,
            /// The line of the column names, counted from 1
            #[arg(id = concat!($prefix, "header-line"), long = concat!($prefix, "header-line"))]
            #[arg(value_name = "LINE", hide_short_help = $long_help_only)]
            header_line: Option<u64>,
            /// Read times as clock times even if they carry an offset
            #[arg(id = concat!($prefix, "ignore-offsets"), long = concat!($prefix, "ignore-offsets"), hide_short_help = $long_help_only)]
            ignore_offsets: bool,
        }

        impl TryFrom<$name> for Format {
            type Error = Failure;

            fn try_from(flags: $name) -> Result<Self, Failure> {
                let mut format = Self::default();
                format.columns = flags.columns.into_iter().collect();
                format.only = once_each(concat!($prefix, "only"), "column", flags.only)?;
                format.date_order = flags.date_order;
                format.decimal = flags.decimal;
                format.separator = flags.separator;
                format.encoding = flags.encoding;
                format.sheet = flags.sheet;
                format.header_line = flags.header_line;
                format.ignore_offsets = flags.ignore_offsets;
                Ok(format)
            }
        }
    };
}

table_flags!(
    SessionFlags,
    "",
    SESSIONS,
    false,
    "id, arrival, departure, energy, power, arrival_time, departure_time, date, duration, zone, \
     departure_zone, meter_start, meter_stop, efficiency, feeder, feeder_limit, battery, soc, \
     min_soc, target_soc, discharge, charger_type"
);
table_flags!(LoadFlags, "base-load-", LOAD, true, "value, time, date, end");
table_flags!(PriceFlags, "prices-", PRICES, true, "value, time, date, end");

/// The values of a flag that may be given once for each `noun`. Neither of two may quietly win.
pub(super) fn once_each<Value: PartialEq + Debug>(
    flag: &str,
    noun: &str,
    pairs: Vec<(String, Value)>,
) -> Result<BTreeMap<String, Value>, Failure> {
    let mut values = BTreeMap::new();
    for (key, value) in pairs {
        if let Some(earlier) = values.get(&key).filter(|&earlier| *earlier != value) {
            return Err(Failure::input(format!(
                "--{flag} is given twice for {key:?}, as {earlier:?} and {value:?}; give it once \
                 for each {noun}"
            )));
        }
        values.insert(key, value);
    }
    Ok(values)
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected two parts with = between them")?;
    Ok((key.trim().to_owned(), value.trim().to_owned()))
}

/// A column with no role is a series' values.
fn column(text: &str) -> Result<(String, String), &'static str> {
    pair(text).or_else(|_| Ok(("value".to_owned(), text.to_owned())))
}

fn sign(text: &str) -> Result<char, &'static str> {
    match text {
        "point" | "dot" => Ok('.'),
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().or(Err("expected one character, point, comma, semicolon, tab or space")),
    }
}

/// A power, and the type of charger that it is for unless it is for all.
pub(super) fn max_power(text: &str) -> Result<(Option<String>, f64), &'static str> {
    match text.parse() {
        Ok(kw) => Ok((None, kw)),
        Err(_) => (named_power(text).map(|(name, kw)| (Some(name), kw)))
            .ok_or("expected KW or TYPE=KW, such as 11 or DC=50"),
    }
}

pub(super) fn feeder_limit(text: &str) -> Result<(String, f64), &'static str> {
    named_power(text).ok_or("expected NAME=KW, such as north=50")
}

fn named_power(text: &str) -> Option<(String, f64)> {
    let (name, kw) = text.rsplit_once('=')?;
    Some((name.trim().to_owned(), kw.trim().parse().ok()?))
}
