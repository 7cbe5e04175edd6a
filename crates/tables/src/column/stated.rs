//! The unit that a file states for a column, wherever it does so.

use std::collections::BTreeSet;

use super::clock::TimeKind;
use super::sheet::Sheet;
use crate::cell::mention::{
    is_price, is_unit, possible_units, says_hundredths, units_in, unknown_unit,
};
use crate::cell::missing::is_missing;
use crate::cell::money::{currency_in, is_hundredths, names_hundredths};
use crate::cell::name::Name;
use crate::cell::number::{Written, is_number};
use crate::cell::unit::{Quantity, Unit};
use crate::table::Row;
use crate::wording::quoted;

const UNIT_NAMES: &str = "!unit !units !uom unitofmeas measurementunit einheit eenheid !enhet \
    !enhed !unite !unidad !unidade unitadimisura yksikko jednostka jednotka";
/// A column with more spellings than this holds something other than units.
const MOST_SPELLINGS: usize = 12;
/// A cell longer than this under a name such as `unit` is no unit, but names a device.
const LONGEST_SYMBOL: usize = 6;
/// In a main unit, a kWh seldom costs this much.
const MOST_FOR_A_KWH: f64 = 5.0;
/// So many rows at each end of a table are searched for a unit.
const FOOTNOTES: usize = 10;

/// A unit, and where the file states it.
#[derive(Clone, Debug)]
pub struct StatedUnit {
    /// That of the first row, if rows differ.
    pub unit: Unit,
    /// Such as `line 1`. Absent for the column's own name or cells.
    pub place: Option<String>,
    /// A column that holds the unit.
    pub column: Option<usize>,
    text: String,
    /// Each spelling in that column, if they are not all one unit.
    pub(super) by_row: Vec<(String, Unit)>,
}

impl StatedUnit {
    fn new(unit: Unit, text: &str, place: Option<String>) -> Self {
        Self { unit, place, column: None, text: text.to_owned(), by_row: Vec::new() }
    }

    /// Looks in the column's name and cells, in a column of units, in the header's corner, and in
    /// the lines around the table. Fails if they disagree, or if one is not understood. `flag` is
    /// the flag that overrules them, such as `energy-unit`.
    pub fn find(
        sheet: &Sheet,
        column: usize,
        quantities: &[Quantity],
        flag: &str,
    ) -> Result<Option<Self>, String> {
        let search = Search { sheet, column, quantities, flag };
        let own = search.own()?;
        if matches!(quantities[0], Quantity::Share | Quantity::Duration) {
            return Ok(own);
        }
        let beside = search.in_columns(own.is_some())?;
        let nearest = own.as_ref().or(beside.as_ref()).map(|stated| stated.unit.quantity);
        let mut around = search.around(nearest.is_some())?;
        // A title may speak of the energy in a file of powers.
        around.retain(|stated| nearest.is_none_or(|quantity| quantity == stated.unit.quantity));
        let mut all: Vec<_> = own.into_iter().chain(beside).chain(around).collect();
        if quantities == [Quantity::Price] {
            search.add_hundredths(&mut all)?;
        }
        let Some(first) = all.first() else { return Ok(None) };
        let differs = |other: &&Self| other.unit != first.unit || !other.by_row.is_empty();
        match all[1..].iter().find(differs) {
            Some(other) => Err(search.ask(format!(
                "{} has two units: {} and {}",
                sheet.label(column),
                first.describe(),
                other.describe()
            ))),
            None => Ok(all.into_iter().next()),
        }
    }

    /// The units that the lines above a table mention, whether or not they speak of its numbers.
    pub fn mentioned(sheet: &Sheet, quantities: &[Quantity]) -> Vec<Self> {
        let mut all = Vec::new();
        for row in outer_rows(sheet) {
            let phrases = row.cells().flat_map(possible_units);
            for phrase in
                phrases.filter(|phrase| is_price(phrase) == (quantities == [Quantity::Price]))
            {
                let stated = |unit| Self::new(unit, &phrase, Some(format!("line {}", row.line)));
                all.extend(Unit::of_any(&Name::new(&phrase), quantities).map(stated));
            }
        }
        all
    }

    /// The currency that a file states for a column of prices.
    pub fn currency(sheet: &Sheet, column: usize) -> Option<&'static str> {
        let columns = (0..sheet.names.len()).filter(|&at| {
            sheet.names[at].has("currency")
                || holds_only(sheet, at, |cell| is_unit(cell) || is_coin(cell))
        });
        let own = [sheet.format.unit.as_deref(), Some(sheet.names[column].text())];
        let cells = columns.chain([column]).filter_map(|at| sheet.sample(at).next());
        (own.into_iter().flatten().chain(cells).find_map(currency_in))
            .or_else(|| margins(sheet, column).iter().find_map(|(_, text)| currency_in(text)))
    }

    /// The code or sign of a currency that a text names.
    pub fn currency_in(text: &str) -> Option<&'static str> {
        currency_in(text)
    }

    /// What is written, and where.
    pub fn describe(&self) -> String {
        format!("{} in {}", quoted(&self.text), self.place.as_deref().unwrap_or("its own column"))
    }
}

struct Search<'a> {
    sheet: &'a Sheet<'a>,
    column: usize,
    quantities: &'a [Quantity],
    flag: &'a str,
}

impl Search<'_> {
    fn own(&self) -> Result<Option<StatedUnit>, String> {
        let name = self.sheet.names[self.column].text();
        let suffix = self.sheet.sample(self.column).find_map(Written::new).map(|cell| cell.suffix);
        for text in [name, suffix.unwrap_or_default()] {
            self.check_known(text, "it")?;
            if let Some(unit) = Unit::of_any(&Name::new(text), self.quantities) {
                return Ok(Some(StatedUnit::new(unit, text, None)));
            }
        }
        Ok(None)
    }

    /// The unit in a text from outside the column, unless it is a price's and an amount is sought.
    fn unit_in(&self, text: &str) -> Option<Unit> {
        let fits = self.quantities == [Quantity::Price] || !is_price(text);
        Unit::of_any(&Name::new(text), self.quantities).filter(|_| fits)
    }

    /// A unit stands behind its number, so the nearest column to the right goes first.
    fn in_columns(&self, has_own: bool) -> Result<Option<StatedUnit>, String> {
        let sheet = self.sheet;
        let order = (self.column + 1..sheet.names.len()).chain((0..self.column).rev());
        let serves_another = |at: usize| {
            let is_bare = |other: usize| !Unit::is_stated_in(&sheet.names[other]);
            at.checked_sub(1).is_some_and(|left| {
                left != self.column && is_bare(left) && sheet.holds(left, is_number)
            })
        };
        let mut unknown = None;
        for at in order.filter(|&at| !(has_own && serves_another(at))) {
            let Some(first) = sheet.sample(at).next().filter(|_| !sheet.holds(at, is_number))
            else {
                continue;
            };
            let is_named = sheet.names[at].has(UNIT_NAMES);
            // A lone letter is a mark of quality too, such as `W` for a true value.
            let is_mark = sheet.names[at].has("status qualit kwalit kvalit flag")
                || (has_own && first.len() == 1);
            if is_mark && !is_named {
                continue;
            }
            let fits = |cell: &str| self.unit_in(unit_part(cell)).is_some();
            if sheet.holds(at, |cell| (is_named || is_unit(unit_part(cell))) && fits(cell)) {
                return self.in_column(at).map(Some);
            }
            let is_short = first.chars().count() <= LONGEST_SYMBOL
                && !first.contains(|c: char| c.is_ascii_digit());
            let is_symbol = is_short || sheet.names[at].has("uom measur misura");
            let is_other = is_unit(first) || is_coin(first);
            let is_odd = (is_named && is_symbol && !is_other)
                || unknown_unit(first, self.quantities).is_some();
            if is_odd && holds_only(sheet, at, |cell| cell == first) && !serves_another(at) {
                unknown = unknown.or(Some((at, first)));
            }
        }
        match unknown.filter(|_| !has_own) {
            Some((at, text)) => Err(self.not_understood(text, &sheet.label(at))),
            None => Ok(None),
        }
    }

    fn in_column(&self, at: usize) -> Result<StatedUnit, String> {
        let sheet = self.sheet;
        let label = sheet.label(at);
        let mut seen = BTreeSet::new();
        let mut by_row: Vec<(String, Unit)> = Vec::new();
        let valued = sheet.rows().filter(|row| sheet.check_width(*row).is_ok());
        let cells = valued.filter_map(|row| {
            let cell = row.cell(at);
            let is_new = !cell.is_empty() && !seen.contains(cell);
            (is_new && is_number(row.cell(self.column)) && seen.insert(cell)).then_some(cell)
        });
        for cell in cells.filter(|cell| !is_missing(cell)) {
            let unit = self.unit_in(unit_part(cell)).filter(|unit| {
                by_row.first().is_none_or(|first| first.1.quantity == unit.quantity)
            });
            match (unit, by_row.first()) {
                (Some(unit), _) if by_row.len() < MOST_SPELLINGS => {
                    self.check_known(cell, &label)?;
                    by_row.push((cell.to_owned(), unit));
                }
                _ => {
                    let usable = sheet.sample(at).find(|cell| self.unit_in(cell).is_some());
                    let usable = by_row.first().map(|first| first.0.as_str()).or(usable);
                    return Err(format!(
                        "{label} has {} beside {}; choose rows with --{}only {}",
                        quoted(cell),
                        quoted(usable.unwrap_or_default()),
                        sheet.flag,
                        quoted(&format!("{}={}", at + 1, usable.unwrap_or_default())),
                    ));
                }
            }
        }
        let Some((text, unit)) = by_row.first().cloned() else {
            return Err(self.ask(format!("no number has a unit beside it in {label}")));
        };
        if by_row.iter().all(|spelling| spelling.1 == unit) {
            by_row.clear();
        }
        Ok(StatedUnit { unit, place: Some(label), column: Some(at), text, by_row })
    }

    fn around(&self, has_nearer: bool) -> Result<Vec<StatedUnit>, String> {
        let mut all = Vec::new();
        for (place, text) in margins(self.sheet, self.column) {
            if !has_nearer {
                self.check_known(&text, &place)?;
            }
            let is_for_prices = self.quantities == [Quantity::Price];
            // In prose, a kWh with no money beside it is an amount's unit.
            let is_apt = |phrase: &String| {
                !is_for_prices || is_price(phrase) || (!has_nearer && is_unit(&text))
            };
            for phrase in units_in(&text).into_iter().filter(is_apt) {
                let stated = |unit| StatedUnit::new(unit, &phrase, Some(place.clone()));
                all.extend(self.unit_in(&phrase).map(stated));
            }
        }
        Ok(all)
    }

    /// The coin may stand apart from the kWh, as a column `øre` does beside one of `kWh`.
    fn add_hundredths(&self, all: &mut Vec<StatedUnit>) -> Result<(), String> {
        let sheet = self.sheet;
        let name = &sheet.names[self.column];
        let suffix = sheet.sample(self.column).find_map(Written::new).map(|cell| cell.suffix);
        let own = (names_hundredths(name) || suffix.is_some_and(is_hundredths)).then_some(None);
        let in_column = || {
            let is_it =
                |&at: &usize| holds_only(sheet, at, |cell| is_coin(cell) && is_hundredths(cell));
            (0..sheet.names.len()).find(is_it).map(|at| Some(sheet.label(at)))
        };
        let has_currency = currency_in(name.text()).is_some();
        let mut found = own.or_else(|| in_column().filter(|_| !has_currency));
        let is_open = found.is_none()
            && !has_currency
            && all.iter().all(|stated| !is_hundredths(&stated.text));
        let mut lines = margins(sheet, self.column).into_iter().filter(|_| is_open);
        if let Some((place, text)) = lines.find(|(_, text)| says_hundredths(text)) {
            // The line may be about a fee, so the numbers must bear it out.
            let is_large = |row: Row| {
                sheet.estimate(row, self.column).is_some_and(|price| price.abs() >= MOST_FOR_A_KWH)
            };
            if !sheet.sampled_rows(self.column).any(is_large) {
                let label = sheet.label(self.column);
                return Err(self
                    .ask(format!("{} in {place} may or may not be about {label}", quoted(&text))));
            }
            found = Some(Some(place));
        }
        let Some(place) = found else { return Ok(()) };
        if all.is_empty() {
            all.push(StatedUnit::new(Unit::usual(Quantity::Price), "", place.clone()));
        }
        // A statement with a currency of its own stands as it is, and may then conflict.
        for stated in all.iter_mut().filter(|stated| currency_in(&stated.text).is_none()) {
            stated.unit = stated.unit.in_hundredths();
            stated.by_row.iter_mut().for_each(|row| row.1 = row.1.in_hundredths());
        }
        Ok(())
    }

    fn check_known(&self, text: &str, place: &str) -> Result<(), String> {
        let is_measured = !matches!(self.quantities[0], Quantity::Share | Quantity::Duration);
        // In `Line (A) kW`, the letter is no unit.
        let has_known = |unknown: &String| {
            !unknown.contains('/')
                && !Unit::is_stated_in(&Name::new(unknown))
                && self.unit_in(text).is_some()
        };
        match unknown_unit(text, self.quantities)
            .filter(|unknown| is_measured && !has_known(unknown))
        {
            Some(unknown) => Err(self.not_understood(&unknown, place)),
            None => Ok(()),
        }
    }

    fn not_understood(&self, text: &str, place: &str) -> String {
        let label = self.sheet.label(self.column);
        let cause = format!("the unit of {label} is not understood: {place} says {}", quoted(text));
        format!("{}, or convert the numbers to one of these", self.ask(cause))
    }

    fn ask(&self, cause: String) -> String {
        format!("{cause}; settle it with --{} {}", self.flag, Unit::choices(self.quantities))
    }
}

/// What stands in the last brackets of a label such as `Active import (kW)`, or else all of it.
fn unit_part(cell: &str) -> &str {
    let inside = cell.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    inside.map(|parts| parts.1).filter(|inside| is_unit(inside)).unwrap_or(cell)
}

/// A currency or its hundredths, and no more.
fn is_coin(cell: &str) -> bool {
    // Capitals are the codes of countries and zones too, such as GR.
    let is_code = cell.len() <= 2 && cell.bytes().all(|letter| letter.is_ascii_uppercase());
    !cell.contains([' ', '/'])
        && !is_number(cell)
        && !is_code
        && (is_hundredths(cell) || currency_in(cell).is_some())
}

fn holds_only(sheet: &Sheet, column: usize, test: impl Fn(&str) -> bool) -> bool {
    sheet.sample(column).next().is_some() && sheet.sample(column).all(test)
}

/// The lines above the header, and the remarks among the first and the last rows.
fn outer_rows<'a>(sheet: &'a Sheet) -> impl Iterator<Item = Row<'a>> {
    let inner = FOOTNOTES..sheet.rows().count().saturating_sub(FOOTNOTES);
    let ends = sheet.rows().take(inner.start).chain(sheet.rows().skip(inner.end.max(inner.start)));
    let is_remark =
        |row: &Row| row.width() <= 2 && !row.cell(0).starts_with(|c: char| c.is_ascii_digit());
    sheet.preamble().chain(ends.filter(is_remark))
}

/// The texts around a table that may speak of all of its numbers, each with its place.
fn margins(sheet: &Sheet, column: usize) -> Vec<(String, String)> {
    let mut texts = Vec::new();
    for (at, name) in sheet.names.iter().enumerate().filter(|&(at, _)| at != column) {
        let is_corner =
            at == 0 && (TimeKind::of(sheet, at).is_some() || !sheet.holds(at, is_number));
        let is_empty = sheet.sample(at).next().is_none();
        if is_corner || (is_empty && at == column + 1 && is_unit(name.text())) {
            texts.push(("the header".to_owned(), name.text().to_owned()));
        }
    }
    for row in outer_rows(sheet) {
        // In `Fuse;25;kW` and `Total kWh;512`, the unit is that of the number beside it.
        let is_pair = row.width() <= 3 && is_number(row.cell(1));
        let is_label = |at: usize| is_number(row.cell(at + 1)) && !is_unit(row.cell(at));
        let is_suffix = |at: usize| at == 2 && is_number(row.cell(1));
        let free = (0..row.width()).filter(|&at| !is_pair && !is_label(at) && !is_suffix(at));
        texts.extend(free.map(|at| (format!("line {}", row.line), row.cell(at).to_owned())));
    }
    texts.retain(|(_, text)| !text.is_empty());
    texts
}
