//! The numbers of a series, and their units.

use std::ops::Range;

use equipoise_tables::time::{HOUR, Millis};
use equipoise_tables::{Numbers, Picker, Quantity, Sheet, StatedUnit, Unit, is_number};

use super::calendar::Days;
use super::kind::Kind;
use super::labels::DayColumns;
use super::names::{CONSUMPTION, is_total};
use super::term::Term;
use super::terms;
use super::times::{Layout, Times};
use crate::read::words;
use crate::wording::{amount, length_label};

/// With no unit, a median outside these is unlikely to be in kW, or the price of a kWh.
const USUAL_KW: Range<f64> = 0.5..5000.0;
const USUAL_PRICE: Range<f64> = 0.0..5.0;
/// In these a kWh never costs as much as 5.
const STRONG_CURRENCIES: [&str; 6] = ["EUR", "USD", "GBP", "CHF", "€", "£"];
/// So many columns are asked for the file's decimal mark.
const MOST_PEERS: usize = 32;

pub(super) struct Field {
    pub(super) term: Term,
    pub(super) numbers: Numbers,
}

pub(super) struct Values {
    /// With a day in each row, one for each of its columns. There is at least one.
    pub(super) fields: Vec<Field>,
    /// Whether a flag or the file states the unit.
    pub(super) has_unit: bool,
    pub(super) currency: Option<&'static str>,
    /// What is said of a day's columns.
    pub(super) remark: Option<String>,
}

/// A column's unit, and where it was found.
struct Known {
    unit: Unit,
    stated: Option<StatedUnit>,
    place: Option<String>,
}

impl Values {
    pub(super) fn find(
        picker: &mut Picker,
        times: &Times,
        kind: Kind,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let sheet = picker.sheet;
        let numeric = picker.free().filter(|&column| sheet.holds(column, is_number));
        let peers: Vec<_> = numeric.take(MOST_PEERS).collect();
        let day = match &times.layout {
            Layout::DayInEachRow(columns) => Some(columns),
            _ => None,
        };
        let terms = match day {
            Some(day) => day.periods.iter().map(|&(at, _)| Term::main(at, Days::ALL)).collect(),
            None => terms::find(picker, kind, times.dated, warnings)?,
        };
        let first = terms[0].column;
        let own_units = terms.iter().take(if day.is_some() { 1 } else { terms.len() });
        let mut known: Vec<_> =
            own_units.map(|term| known(sheet, term.column, kind)).collect::<Result<_, _>>()?;
        if let (Some(day), None) = (day, &known[0]) {
            known[0] = by_total(sheet, day, kind);
        }
        let shared = known.iter().flatten().next();
        let mut fields = Vec::new();
        let mut remark = None;
        for (index, term) in terms.into_iter().enumerate() {
            let known = known.get(index).and_then(Option::as_ref).or(shared);
            let unit = known.map_or(Unit::usual(kind.quantities()[0]), |known| known.unit);
            let stated = known.and_then(|known| known.stated.as_ref());
            let numbers = Numbers::new(sheet, term.column, unit, &peers, unit.label == "per kWh")?;
            stated
                .and_then(|stated| stated.column)
                .into_iter()
                .for_each(|at| picker.assign("unit", at));
            let said = match known.map(|known| &known.place) {
                Some(Some(place)) => format!("({}, from {place})", unit.label),
                Some(None) => format!("({})", unit.label),
                None => format!("(taken as {}; --{}unit names another)", unit.label, sheet.flag),
            };
            picker.remark(term.column, &said);
            remark = day.map(|day| format!("{} {said}", describe(sheet, day)));
            fields.push(Field { term, numbers: numbers.following(stated) });
        }
        let currency = StatedUnit::currency(sheet, first);
        Ok(Self { fields, has_unit: shared.is_some(), currency, remark })
    }

    /// Asks for a unit that the sizes leave open, and doubts one that they speak against.
    pub(super) fn check_size(
        &self,
        sheet: &Sheet,
        kind: Kind,
        median: Option<f64>,
        step: Option<Millis>,
        warnings: &mut Vec<String>,
    ) -> Result<(), String> {
        let Some(median) = median else { return Ok(()) };
        let column = self.fields[0].term.column;
        let name = &sheet.names[column];
        let label = sheet.label(column);
        let flag = format!("--{}unit", sheet.flag);
        let is_usual = if kind == Kind::Load { USUAL_KW } else { USUAL_PRICE }.contains(&median);
        let median = amount(median);
        let each = if kind == Kind::Load { " for an energy in each interval" } else { "" };
        let choices = format!("{flag} {}{each}", Unit::choices(kind.quantities()));
        let is_unnamed_day = self.remark.is_some() && name.text().is_empty();
        let is_strong = self.currency.is_none_or(|currency| STRONG_CURRENCIES.contains(&currency));
        if !self.has_unit && (!is_usual || is_unnamed_day) {
            return Err(format!(
                "{label} states no unit, and its median of {median} leaves it open; settle it with {choices}"
            ));
        }
        let changes_figures = |mention: &StatedUnit| {
            mention.unit.convert(1.0) != 1.0
                || (mention.unit.quantity == Quantity::Energy && step != Some(HOUR))
        };
        let mentions = if self.has_unit {
            Vec::new()
        } else {
            StatedUnit::mentioned(sheet, kind.quantities())
        };
        if let Some(mention) = mentions.into_iter().find(changes_figures) {
            let mention = mention.describe();
            return Err(format!(
                "{label} states no unit, and {mention} may be it; settle it with {choices}"
            ));
        }
        if kind == Kind::Prices && !is_usual && is_strong && sheet.format.unit.is_none() {
            warnings.push(format!(
                "{label} has a median of {median} for a kWh; if that is in hundredths, give {flag} ct/kWh"
            ));
        }
        let is_of_energy = self.remark.is_some() || name.has(CONSUMPTION) || name.has("energ");
        if let Some(step) = step
            .filter(|&step| step != HOUR && is_of_energy && !self.has_unit && kind == Kind::Load)
        {
            warnings.push(format!(
                "{label} states no unit and is taken as kW; if it is the energy of each {}, give {flag} kWh",
                length_label(step)
            ));
        }
        Ok(())
    }
}

fn known(sheet: &Sheet, column: usize, kind: Kind) -> Result<Option<Known>, String> {
    let flag = format!("{}unit", sheet.flag);
    if let Some(unit) = Unit::of_flag(&flag, sheet.format.unit.as_deref(), kind.quantities())? {
        return Ok(Some(Known { unit, stated: None, place: None }));
    }
    let stated = StatedUnit::find(sheet, column, kind.quantities(), &flag)?;
    Ok(stated.map(|stated| Known {
        unit: stated.unit,
        place: stated.place.clone(),
        stated: Some(stated),
    }))
}

/// The unit that a day's total or mean shows: the values add up to it as energies or as powers.
fn by_total(sheet: &Sheet, day: &DayColumns, kind: Kind) -> Option<Known> {
    /// Each of a day's values is rounded.
    const ROUNDING: f64 = 0.02;

    let sum = |row| day.periods.iter().filter_map(|&(at, _)| sheet.estimate(row, at)).sum::<f64>();
    let row = sheet.rows().find(|&row| sum(row) != 0.0)?;
    let hours = day.step as f64 / HOUR as f64;
    let mut columns: Vec<_> = (0..sheet.names.len()).filter(|&at| !day.has(at)).collect();
    columns.sort_by_key(|&at| !is_total(&sheet.names[at]));
    columns.into_iter().find_map(|at| {
        let unit = Unit::of_any(&sheet.names[at], kind.quantities())?;
        let share = sheet.estimate(row, at)? / sum(row);
        let is = |expected: f64| (share / expected - 1.0).abs() < ROUNDING;
        let unit = match unit.quantity {
            Quantity::Energy if is(1.0) => unit,
            Quantity::Energy if is(hours) => {
                let power = words::name(unit.label.trim_end_matches('h'));
                Unit::of(&power, Quantity::Power)?
            }
            Quantity::Energy => return None,
            _ => (is(1.0 / day.periods.len() as f64)).then_some(unit)?,
        };
        Some(Known { unit, stated: None, place: Some(sheet.label(at)) })
    })
}

fn describe(sheet: &Sheet, day: &DayColumns) -> String {
    let first = sheet.label(day.periods[0].0);
    let last = sheet.label(day.periods[day.periods.len() - 1].0);
    let ends = if day.marks_ends { ", named by their ends" } else { "" };
    format!("a day in each row, from {first} to {last}{ends}")
}
