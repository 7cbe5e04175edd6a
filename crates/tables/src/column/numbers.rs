//! Columns of numbers.

use super::sheet::Sheet;
use super::stated::StatedUnit;
use crate::cell::length::hours_in;
use crate::cell::missing::is_missing;
use crate::cell::money::{is_hundredths, is_money};
use crate::cell::name::Name;
use crate::cell::number::{Mark, Written, is_currency, is_number};
use crate::cell::unit::{Quantity, Unit};
use crate::table::Row;
use crate::wording::quoted;

/// No measured amount is larger, and below it every sum and product stays finite.
const LARGEST: f64 = 1e12;

/// What a column's numbers show about their decimal mark.
#[derive(Default)]
struct Evidence<'a> {
    points: bool,
    commas: bool,
    /// A sign that is open to both readings, and a cell with it.
    open: Option<(char, &'a str)>,
    /// How many more cells are open than have no sign at all.
    open_lead: isize,
}

impl<'a> Evidence<'a> {
    fn of(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut evidence = Self::default();
        for (cell, number) in cells.filter_map(|cell| Some((cell, Written::new(cell)?))) {
            match number.mark() {
                Mark::Decimal('.') if !evidence.points => evidence.points = is_number(cell),
                Mark::Decimal(',') if !evidence.commas => evidence.commas = is_number(cell),
                Mark::Decimal(_) => {}
                Mark::Either(sign) => {
                    evidence.open = evidence.open.or(Some((sign, cell)));
                    evidence.open_lead += 1;
                }
                Mark::Nothing => evidence.open_lead -= 1,
            }
        }
        evidence
    }

    fn is_mostly_open(&self) -> bool {
        self.open_lead > 0
    }

    fn decimal(&self) -> Option<char> {
        (self.points != self.commas).then_some(if self.points { '.' } else { ',' })
    }
}

/// Reads one column of numbers.
pub struct Numbers {
    /// Counted from 0.
    pub column: usize,
    /// For cells that do not show their own.
    pub unit: Unit,
    /// The decimal mark of cells that do not show their own.
    pub decimal: char,
    /// The user named the mark, so a cell with the other one is wrong.
    stated: bool,
    /// A column of units that differ from row to row, and its spellings.
    by_row: Option<(usize, Vec<(String, Unit)>)>,
}

impl Numbers {
    /// Settles the decimal mark. `peers` are the file's other columns of numbers. `small` says
    /// that values mostly in the thousands make no sense here, which settles 1,234 if nothing
    /// else does.
    pub fn new(
        sheet: &Sheet,
        column: usize,
        unit: Unit,
        peers: &[usize],
        small: bool,
    ) -> Result<Self, String> {
        let flag = sheet.flag;
        let decimal = match sheet.format.decimal {
            Some(decimal @ ('.' | ',')) => {
                return Ok(Self { column, unit, decimal, stated: true, by_row: None });
            }
            Some(other) => return Err(format!("--{flag}decimal takes . or , and not {other:?}")),
            None => {
                let own = Evidence::of(sheet.values(column));
                let usual = if sheet.separator() == Some(b';') { ',' } else { '.' };
                let nearby = || Evidence::of(peers.iter().flat_map(|&peer| sheet.sample(peer)));
                match own.open {
                    None => own.decimal().unwrap_or('.'),
                    Some((sign, cell)) => (own.decimal().or_else(|| nearby().decimal()))
                        .or((sign == usual && !own.points).then_some(sign))
                        .or((small && own.is_mostly_open()).then_some(sign))
                        .ok_or_else(|| {
                            format!(
                                "in {}, the {sign:?} of {} could be a decimal mark or stand \
                                 between thousands; settle it with --{flag}decimal point or \
                                 --{flag}decimal comma",
                                sheet.label(column),
                                quoted(cell),
                            )
                        })?,
                }
            }
        };
        Ok(Self { column, unit, decimal, stated: false, by_row: None })
    }

    /// Takes each row's unit from the column that states it, where the rows differ.
    #[must_use]
    pub fn following(self, stated: Option<&StatedUnit>) -> Self {
        let mixed = stated.filter(|stated| !stated.by_row.is_empty());
        Self {
            by_row: mixed.and_then(|stated| Some((stated.column?, stated.by_row.clone()))),
            ..self
        }
    }

    /// A row's value in the quantity's usual unit, or `None` for a cell that holds nothing. An
    /// error completes a sentence about the column.
    pub fn read(&self, row: Row) -> Result<Option<f64>, String> {
        let cell = row.cell(self.column);
        if is_missing(cell) {
            return Ok(None);
        }
        let unit = match &self.by_row {
            None => self.unit,
            Some((column, spellings)) => {
                let own = spellings.iter().find(|spelling| spelling.0 == row.cell(*column));
                own.ok_or_else(|| format!("{} has no unit beside it", quoted(cell)))?.1
            }
        };
        match self.parse(cell, unit) {
            Some(value) if value.abs() <= LARGEST => Ok(Some(value)),
            Some(_) => Err(format!("{} is too large", quoted(cell))),
            None => Err(format!("{} is not a number", quoted(cell))),
        }
    }

    fn parse(&self, cell: &str, unit: Unit) -> Option<f64> {
        let quantity = unit.quantity;
        if quantity == Quantity::Duration && !is_number(cell) {
            return hours_in(cell);
        }
        let number = Written::new(cell)?;
        let decimal = match number.mark() {
            Mark::Decimal(own) if !self.stated => own,
            _ => self.decimal,
        };
        let unit = match number.suffix {
            "" => unit,
            suffix if suffix == unit.label => unit,
            // A currency alone says nothing about the unit.
            suffix => Unit::of(&Name::new(suffix), quantity)
                .or_else(|| (quantity == Quantity::Price).then(|| price_in(suffix, unit))?)?,
        };
        number.value(decimal).map(|value| unit.convert(value))
    }

    /// The median size of the values that are not zero.
    pub fn median_size(&self, sheet: &Sheet) -> Option<f64> {
        let values = sheet.rows().filter_map(|row| self.read(row).ok()?);
        median(values.map(f64::abs))
    }
}

/// The median of the values that are finite and above zero.
pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.filter(|value| *value > 0.0 && value.is_finite()).collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The unit of a price with only a coin behind it.
fn price_in(coin: &str, unit: Unit) -> Option<Unit> {
    if is_hundredths(coin) {
        return Some(unit.in_hundredths());
    }
    (is_currency(coin) || (is_money(coin) && !coin.contains('/'))).then_some(unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str, decimal: char) -> Option<f64> {
        let unit = Unit::usual(Quantity::Energy);
        Numbers { column: 0, unit, decimal, stated: false, by_row: None }.parse(cell, unit)
    }

    #[test]
    fn a_number_that_shows_its_mark_reads_the_same_everywhere() {
        let spellings = [
            "1234.5",
            "1234,5",
            "1,234.5",
            "1.234,5",
            "1 234,5",
            "1'234.5",
            "+1.2345e3",
            "1,2345E+03",
            "1234.5 kWh",
            "1,234,500 Wh",
        ];
        for cell in spellings {
            assert_eq!([read(cell, '.'), read(cell, ',')], [Some(1234.5); 2], "{cell}");
        }
        assert_eq!(["−,5", "0.5-", "(0.5)"].map(|cell| read(cell, '.')), [Some(-0.5); 3]);
    }

    #[test]
    fn three_decimals_follow_the_column() {
        assert_eq!([read("1,234", '.'), read("1,234", ',')], [Some(1234.0), Some(1.234)]);
        assert_eq!(read("0,234", '.'), Some(0.234));
    }

    #[test]
    fn other_text_is_no_number() {
        for cell in ["10.12.2019", "1,2,3", "12 34", "5 cars", "7 kW", "inf", ".", "1e", "3-4"] {
            assert_eq!(read(cell, '.'), None, "{cell}");
        }
    }
}
