//! What a user states about a table.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use crate::error::Error;

/// How to read a table. Whatever is absent here is recognised from the file.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Format {
    /// A label such as `utf-8`, `windows-1250` or `shift_jis`.
    pub encoding: Option<String>,
    /// The ASCII character between cells.
    pub separator: Option<char>,
    /// `.` or `,`.
    pub decimal: Option<char>,
    /// How to read a date such as 03/04/2025.
    pub date_order: Option<DateOrder>,
    /// The name of a workbook's sheet or of a list in JSON, or `*` for all that are alike.
    pub sheet: Option<String>,
    /// The line of the column names, counted from 1.
    pub header_line: Option<u64>,
    /// The zone of the file's times, where it is not the one that is otherwise assumed.
    pub timezone: Option<String>,
    /// Reads times as clock times even if they carry an offset.
    pub ignore_offsets: bool,
    /// Columns by role, such as `time` or `value`: a name, a number counted from 1, or `none`.
    pub columns: BTreeMap<String, String>,
    /// Keeps only the rows that have these values in these columns.
    pub only: BTreeMap<String, String>,
    /// For columns of energy: `Wh`, `kWh` or `MWh`.
    pub energy_unit: Option<String>,
    /// For columns of power: `W`, `kW` or `MW`.
    pub power_unit: Option<String>,
    /// For a column of durations: `s`, `min` or `h`.
    pub duration_unit: Option<String>,
    /// For a series: a power, an energy for each row's interval, or a price such as `EUR/MWh`.
    pub unit: Option<String>,
}

/// The order of the parts of a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DateOrder {
    /// 31/12/2025.
    DayFirst,
    /// 12/31/2025.
    MonthFirst,
    /// 25/12/31. A year of four digits needs no telling.
    YearFirst,
}

impl fmt::Display for DateOrder {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::DayFirst => "day-first",
            Self::MonthFirst => "month-first",
            Self::YearFirst => "year-first",
        })
    }
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "day-first" | "dmy" => Ok(Self::DayFirst),
            "month-first" | "mdy" => Ok(Self::MonthFirst),
            "year-first" | "ymd" => Ok(Self::YearFirst),
            _ => Err(Error::new("expected day-first, month-first or year-first")),
        }
    }
}
