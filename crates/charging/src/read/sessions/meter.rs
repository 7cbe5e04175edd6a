//! A meter's readings at the start and the end of each session, told from energies by their values.

use equipoise_tables::{Picker, Quantity, Sheet, Unit, is_number, median};

use super::names;

/// Hardly a battery holds more kWh than this, where most meters have counted more.
pub(super) const LARGEST_USUAL_KWH: f64 = 450.0;
/// No more columns of numbers than this are compared with each other.
const MOST_COMPARED: usize = 24;
/// Fewer energies than this may rise by chance.
const FEWEST_RISING: usize = 6;
/// Energies that are sorted rise by less than this, and a meter by a session's worth.
const LEAST_RISE_KWH: f64 = 3.0;
/// A column this near to the rise of the meter is the energy, but for rounding and losses.
const AGREEMENT: f64 = 0.15;
/// A running total differs from the sum of its parts by no larger share.
const ROUNDING: f64 = 0.02;

/// Two columns of which the second is hardly ever the smaller.
#[derive(Clone, Copy)]
pub(super) struct Readings {
    pub(super) start: usize,
    pub(super) stop: usize,
    /// False if they could as well be two energies, or the readings of an odometer.
    pub(super) is_sure: bool,
    /// Their names or units say that they count energy.
    pub(super) is_named: bool,
}

impl Readings {
    /// The likeliest pair among the columns that have no role yet, and any that the user called
    /// the energy.
    pub(super) fn find(picker: &Picker) -> Option<Self> {
        let sheet = picker.sheet;
        let energy = sheet.stated("energy").ok().flatten().flatten();
        let energy = energy.filter(|&column| may_count(sheet, column));
        let columns: Vec<_> = energy.into_iter().chain(candidates(picker)).collect();
        let pairs =
            columns.iter().flat_map(|&start| columns.iter().map(move |&stop| (start, stop)));
        let judged = pairs.filter_map(|(start, stop)| Self::judge(sheet, start, stop));
        judged.rev().max_by_key(|&(found, evidence)| (found.is_sure, evidence)).map(|best| best.0)
    }

    /// With a count of the signs that speak for them.
    fn judge(sheet: &Sheet, start: usize, stop: usize) -> Option<(Self, usize)> {
        let values = sample(sheet, start, stop);
        let falls = values.iter().filter(|(from, to)| to < from).count();
        let usual_rise = usual_rise(sheet, start, stop).filter(|_| 3 * falls <= values.len())?;
        let [first, second] = [start, stop].map(|column| &sheet.names[column]);
        let unit = Unit::of(first, Quantity::Energy);
        let has_unit = unit.is_some() && unit == Unit::of(second, Quantity::Energy);
        let usual_start = median(values.iter().map(|pair| pair.0)).unwrap_or(0.0);
        let is_large = usual_start > 2.0 * usual_rise
            && unit.map_or(usual_start, |unit| unit.convert(usual_start)) >= LARGEST_USUAL_KWH;
        let carried_on =
            |(from, to): &&(f64, f64)| from < to && values.iter().any(|pair| pair.1 == *from);
        let links = values.iter().filter(carried_on).count();
        let is_chained = links >= 2 && 2 * links > values.len();
        let are_ends = names::opens(first) && names::closes(second);
        let is_meter = names::is_meter(first) && names::is_meter(second);
        let is_need = names::is_need(first) || names::is_need(second);
        let run_on = (is_large || is_chained) && !is_need;
        // One end is named, and the other name is built like it.
        let is_one_end = (names::opens(first) || names::closes(second))
            && names::names_energy(first) == names::names_energy(second)
            && !is_need
            && usual_start > usual_rise;
        let is_sure = (are_ends && run_on)
            || ((are_ends || run_on) && (has_unit || is_meter))
            || (has_unit && (is_one_end || (is_meter && usual_start > usual_rise)));
        let evidence =
            [are_ends, run_on, has_unit, is_meter].into_iter().filter(|&sign| sign).count();
        (evidence > 0)
            .then_some((Self { start, stop, is_sure, is_named: has_unit || is_meter }, evidence))
    }

    pub(super) fn include(&self, column: usize) -> bool {
        column == self.start || column == self.stop
    }

    /// Whether a column usually holds their difference, in the same unit or another.
    pub(super) fn agree_with(&self, sheet: &Sheet, column: usize) -> bool {
        let ratios = sheet.sampled_rows(self.start).filter_map(|row| {
            let rise = sheet.estimate(row, self.stop)? - sheet.estimate(row, self.start)?;
            Some(sheet.estimate(row, column)? / rise)
        });
        let is_near =
            |ratio: f64| [1e-3, 1.0, 1e3].iter().any(|to| (ratio / to - 1.0).abs() < AGREEMENT);
        median(ratios).is_some_and(is_near)
    }

    /// The flags that choose them.
    pub(super) fn choice(&self, sheet: &Sheet) -> String {
        let start = sheet.choice("meter_start", self.start);
        format!("{start} {}", sheet.choice("meter_stop", self.stop))
    }
}

/// Whether the values of one session after another rise as a meter does: always, by uneven steps,
/// and from well above those steps.
pub(super) fn only_rises(values: &[f64]) -> bool {
    let steps = || values.windows(2).map(|pair| pair[1] - pair[0]);
    let Some(usual) = median(steps()) else { return false };
    values.len() >= FEWEST_RISING
        && steps().all(|step| step >= 0.0)
        && steps().any(|step| (step / usual - 1.0).abs() > AGREEMENT && step > 0.0)
        && values[0] > 4.0 * usual
        && 2 * steps().filter(|&step| step > 0.0).count() > values.len()
        && usual >= LEAST_RISE_KWH
}

/// The readings that a column would be one of, with another that is always near it and on the same
/// side of it.
pub(super) fn with_partner(picker: &Picker, column: usize) -> Option<Readings> {
    let sheet = picker.sheet;
    let has_unit = |at: usize| Unit::of(&sheet.names[at], Quantity::Energy).is_some();
    // What a session cost is near its energy too, in some currencies.
    let is_alike = |&other: &usize| has_unit(other) || !names::names_energy(&sheet.names[column]);
    let are_near = |&[start, stop]: &[usize; 2]| {
        let values = sample(sheet, start, stop);
        let usual_start = median(values.iter().map(|pair| pair.0));
        values.iter().all(|(from, to)| from <= to)
            && usual_rise(sheet, start, stop).is_some_and(|rise| Some(2.0 * rise) < usual_start)
            && [start, stop].iter().all(|&at| !names::is_need(&sheet.names[at]))
    };
    let mut pairs =
        candidates(picker).filter(is_alike).flat_map(|other| [[column, other], [other, column]]);
    let [start, stop] = pairs.find(are_near)?;
    Some(Readings { start, stop, is_sure: false, is_named: false })
}

/// Another column that this one is the running total of.
pub(super) fn summed_in(picker: &Picker, column: usize) -> Option<usize> {
    let is_summed = |&other: &usize| {
        let values = sample(picker.sheet, other, column);
        // The newest row may come first.
        let part = |rows: &[(f64, f64)]| {
            let rise = rows[1].1 - rows[0].1;
            let part = rows[usize::from(rise > 0.0)].0;
            ((rise.abs() - part).abs() <= ROUNDING * part).then_some(part)
        };
        let parts: Vec<_> = values.windows(2).filter_map(part).collect();
        // Energies that were made up rise by even steps too.
        let are_uneven = parts.iter().any(|&part| part > 0.0 && part != parts[0]);
        let is_above = values.iter().any(|(part, total)| *part > 0.0 && total > part);
        are_uneven && is_above && 10 * (parts.len() + 1) >= 9 * values.len()
    };
    candidates(picker).find(is_summed)
}

/// The columns with no role that could hold energies or readings.
pub(super) fn candidates(picker: &Picker) -> impl Iterator<Item = usize> {
    picker.free().filter(|&column| may_count(picker.sheet, column)).take(MOST_COMPARED)
}

fn may_count(sheet: &Sheet, column: usize) -> bool {
    names::may_be_reading(&sheet.names[column]) && sheet.holds(column, is_number)
}

/// The median of what a meter rises by, where it does.
pub(super) fn usual_rise(sheet: &Sheet, start: usize, stop: usize) -> Option<f64> {
    median(sample(sheet, start, stop).into_iter().map(|(from, to)| to - from))
}

fn sample(sheet: &Sheet, start: usize, stop: usize) -> Vec<(f64, f64)> {
    let pair = |row| sheet.estimate(row, start).zip(sheet.estimate(row, stop));
    sheet.sampled_rows(start).filter_map(pair).collect()
}
