//! A column of numbers for a role, with its unit and its decimal mark.

use equipoise_tables::{Name, Numbers, Picker, Quantity, Sheet, StatedUnit, Unit, is_number};

use super::meter::{self, LARGEST_USUAL_KWH};
use super::names::{self, Score};
use crate::read::words;
use crate::wording::amount;

/// With no unit, a median outside this range is unlikely to be in kWh or kW.
const USUAL: std::ops::Range<f64> = 0.2..LARGEST_USUAL_KWH;
/// A feeder carries several chargers, so its limit may be this large.
const USUAL_FEEDER_KW: f64 = 10.0 * USUAL.end;
/// A longer cell is no bare unit, such as `[kWh]`.
const LONGEST_UNIT: usize = 6;

/// A column of numbers, and what messages call it.
pub(super) struct Field {
    pub(super) role: &'static str,
    pub(super) numbers: Numbers,
    /// Whether the file or a flag states its unit.
    has_unit: bool,
}

pub(super) struct Finder<'a, 'b> {
    pub(super) picker: &'a mut Picker<'b>,
    /// The columns of numbers that may show the file's decimal mark.
    peers: Vec<usize>,
    /// What is in doubt, and the flag that settles each.
    pub(super) doubts: Vec<(String, String)>,
}

impl<'a, 'b> Finder<'a, 'b> {
    pub(super) fn new(picker: &'a mut Picker<'b>) -> Self {
        let peers = picker.free().filter(|&column| picker.sheet.holds(column, is_number)).collect();
        Self { picker, peers, doubts: Vec::new() }
    }

    /// The column whose name scores highest.
    pub(super) fn named(
        &mut self,
        role: &'static str,
        quantities: &[Quantity],
        score: fn(&Name) -> Score,
    ) -> Result<Option<Field>, String> {
        self.field(role, quantities, &|_, name| score(name))
    }

    pub(super) fn field(
        &mut self,
        role: &'static str,
        quantities: &[Quantity],
        score: &dyn Fn(usize, &Name) -> Score,
    ) -> Result<Option<Field>, String> {
        let sheet = self.picker.sheet;
        let is_feeder_limit = role == "feeder_limit";
        let is_meter = matches!(role, "meter_start" | "meter_stop");
        // A column that is plainly meant keeps its role with bad cells, so that they are reported.
        let numeric = |column, name: &Name| {
            let score = score(column, name)?;
            let numeric = sheet.holds(column, is_number);
            let meant = is_feeder_limit || Unit::of_any(name, quantities).is_some();
            (numeric || (meant && sheet.sample(column).next().is_some()))
                .then_some((numeric, score))
        };
        let Some(column) = self.picker.pick(role, numeric)? else { return Ok(None) };
        let (flag, flagged) = match quantities[0] {
            Quantity::Energy => ("energy-unit", sheet.format.energy_unit.as_deref()),
            Quantity::Power => ("power-unit", sheet.format.power_unit.as_deref()),
            _ => ("", None),
        };
        let flagged = Unit::of_flag(flag, flagged, quantities)?;
        // A flag overrules the header of the column that it is named after, and of no other.
        let stated = match flagged {
            None => StatedUnit::find(sheet, column, quantities, flag)?,
            Some(_) if matches!(role, "energy" | "add" | "power") => None,
            Some(_) => StatedUnit::find(sheet, column, quantities, flag).ok().flatten(),
        };
        let known = stated.as_ref().map(|stated| stated.unit).or(flagged);
        let unit = known.unwrap_or(Unit::usual(quantities[0]));
        let small = unit.quantity == Quantity::Share
            || (!is_feeder_limit
                && !is_meter
                && known.is_some_and(|unit| unit.convert(1.0) >= 1.0));
        let mut numbers =
            Numbers::new(sheet, column, unit, &self.peers, small)?.following(stated.as_ref());
        if known.is_none() && !is_meter {
            match numbers.median_size(sheet) {
                Some(median) if unit.quantity == Quantity::Share => {
                    numbers.unit = if median > 1.0 { Unit::percent() } else { unit };
                }
                Some(median) if is_feeder_limit && median < USUAL_FEEDER_KW => {}
                Some(median) if !USUAL.contains(&median) => {
                    self.doubt(column, "median", median, flag, unit);
                }
                _ => {}
            }
        }
        let verb = if known.is_some() { "in" } else { "taken as" };
        let place = stated.as_ref().and_then(|stated| stated.place.as_ref());
        let place = place.map(|place| format!(" (as {place} says)")).unwrap_or_default();
        self.picker.remark(column, &format!("{verb} {}{place}", numbers.unit.label));
        if let Some(units) = stated.and_then(|stated| stated.column) {
            self.picker.assign("unit", units);
        }
        Ok(Some(Field { role, numbers, has_unit: known.is_some() }))
    }

    /// A meter's readings say nothing about their unit, but what they rise by does.
    pub(super) fn weigh_meter(&mut self, start: &Field, stop: &Field) {
        let sheet = self.picker.sheet;
        let Some(bare) = [stop, start].into_iter().find(|field| !field.has_unit) else { return };
        let column = bare.numbers.column;
        let rise = meter::usual_rise(sheet, start.numbers.column, stop.numbers.column);
        let is_meant =
            names::is_meter(&sheet.names[column]) || sheet.format.columns.contains_key(bare.role);
        let is_plain = is_meant && !start.has_unit && !stop.has_unit;
        if let Some(rise) = rise.filter(|rise| !is_plain || !USUAL.contains(rise)) {
            self.doubt(column, "usual rise", rise, "energy-unit", bare.numbers.unit);
        }
    }

    fn doubt(&mut self, column: usize, measure: &str, size: f64, flag: &str, usual: Unit) {
        let label = self.picker.sheet.label(column);
        let prefixed = |prefix| usual.label.replacen('k', prefix, 1);
        let [likely, other] = match size {
            _ if USUAL.contains(&size) => ["k", ""],
            _ if size < USUAL.start => ["M", "k"],
            _ => ["", "k"],
        }
        .map(prefixed);
        let size = amount(size);
        let cause =
            format!("{label} states no unit, and its {measure} of {size} looks like {likely}");
        let fix = format!("--{flag} {likely} (or {other})");
        if self.doubts.iter().all(|doubt| doubt.1 != fix) {
            self.doubts.push((cause, fix));
        }
    }
}

/// A score below any name's, for a column with a unit behind its numbers or in the next column.
pub(super) fn by_unit(sheet: &Sheet, column: usize, quantity: Quantity) -> Score {
    let is_unit = |cell: &str| {
        cell.chars().count() <= LONGEST_UNIT && Unit::of(&words::name(cell), quantity).is_some()
    };
    let has_suffix =
        |cell: &str| is_unit(cell.trim_start_matches(|sign: char| !sign.is_alphabetic()));
    let holds_units = |at: usize| {
        at < sheet.names.len() && sheet.holds(at, |cell| !is_number(cell) && is_unit(cell))
    };
    let places = [
        sheet.holds(column, |cell| is_number(cell) && has_suffix(cell)),
        holds_units(column + 1),
        column.checked_sub(1).is_some_and(holds_units),
    ];
    let place = places.iter().position(|&is_there| is_there)?;
    (!sheet.names[column].has("id$ =no =nr number")).then_some(-1 - place as i8)
}
