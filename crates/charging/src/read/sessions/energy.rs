//! Where a session's energy stands: in a column, or between two readings of a meter.

use std::collections::HashSet;

use equipoise_tables::{Name, Numbers, Picker, Quantity, is_number, median};

use super::field::{self, Field, Finder};
use super::meter::{self, Readings};
use super::names;
use crate::read::words::{ENDS, STARTS};

pub(super) const ENERGY: &[Quantity] = &[Quantity::Energy];
/// Agreeing with the meter outranks any name.
const AGREEING_BONUS: i8 = 20;

/// The column of energies, which is never one of a meter's readings.
pub(super) fn find_column(
    finder: &mut Finder,
    readings: Option<Readings>,
) -> Result<Option<Field>, String> {
    let sheet = finder.picker.sheet;
    let shares = shares(finder.picker, readings)?;
    let is_energy = |&at: &usize| names::energy(&sheet.names[at]).is_some();
    let is_total = |&at: &usize| meter::summed_in(finder.picker, at).filter(is_energy).is_some();
    let totals: Vec<_> =
        meter::candidates(finder.picker).filter(is_energy).filter(is_total).collect();
    let meter = readings.filter(|readings| readings.is_sure);
    let has_stated_meter = sheet.stated("meter_stop")?.flatten().is_some();
    let score = |column, name: &Name| {
        let by_unit = || field::by_unit(sheet, column, Quantity::Energy);
        let score = names::energy(name).or_else(|| names::may_be_energy(name).then(by_unit)?)?;
        match meter {
            _ if has_stated_meter || shares.contains(&column) || totals.contains(&column) => None,
            Some(meter) if meter.include(column) => None,
            Some(meter) if meter.agree_with(sheet, column) => Some(score + AGREEING_BONUS),
            // Under an unknown name it may be a part of the energy, such as the sun's.
            Some(meter) if meter.is_named => {
                let is_named = names::names_energy(name) || name.has("!kwh !wh !mwh");
                (is_named && !names::is_meter(name)).then_some(score)
            }
            _ => Some(score),
        }
    };
    let are_tied = |readings: Readings| {
        let [start, stop] = [readings.start, readings.stop].map(|at| &sheet.names[at]);
        let best = (0..sheet.names.len()).map(|at| score(at, &sheet.names[at])).max().flatten();
        best.is_some()
            && [names::energy(start), names::energy(stop)] == [best; 2]
            && !names::is_need(start)
            && !sheet.format.columns.contains_key("energy")
    };
    finder.field("energy", ENERGY, &score).map_err(|cause| match readings {
        Some(readings) if !readings.is_sure && are_tied(readings) => {
            let both = sheet.labels([readings.start, readings.stop]);
            format!(
                "{both} could be energies or a meter's readings; for their difference give {}, or \
                 for their sum {} {}, or else name the energy with --column energy=NAME",
                readings.choice(sheet),
                sheet.choice("energy", readings.start),
                sheet.choice("add", readings.stop)
            )
        }
        _ => cause,
    })
}

/// The columns that divide the energy between tariff bands or sources. It is an error if no other
/// has the whole.
fn shares(picker: &Picker, readings: Option<Readings>) -> Result<Vec<usize>, String> {
    let sheet = picker.sheet;
    let (shares, others): (Vec<_>, Vec<_>) = (picker.free())
        .filter(|&at| sheet.holds(at, is_number))
        .partition(|&at| names::is_share(&sheet.names[at]));
    let has_whole = others.iter().any(|&at| names::energy(&sheet.names[at]).is_some())
        || readings.is_some_and(|readings| readings.is_sure)
        || sheet.stated("energy")?.is_some()
        || sheet.stated("meter_stop")?.is_some();
    match shares[..] {
        [] | [_] => Ok(Vec::new()),
        _ if has_whole => Ok(shares),
        [first, second] => Err(format!(
            "{} could be parts of the energy; for their sum give {} {} (or only the first flag)",
            sheet.labels(shares),
            sheet.choice("energy", first),
            sheet.choice("add", second)
        )),
        _ => Err(format!(
            "{} could be parts of the energy; add a column with their sum, or choose one with \
             --column energy=NAME",
            sheet.labels(shares)
        )),
    }
}

pub(super) fn find_meter(
    finder: &mut Finder,
    readings: Option<Readings>,
) -> Result<Option<(Field, Field)>, String> {
    let mut reading = |role, ends, found: Option<usize>| {
        finder.field(role, ENERGY, &|column, name| match found {
            Some(found) => (column == found).then_some(0),
            None => names::meter(name, ends),
        })
    };
    let readings = readings.filter(|readings| readings.is_sure);
    let start = reading("meter_start", STARTS, readings.map(|readings| readings.start))?;
    let meter = start.zip(reading("meter_stop", ENDS, readings.map(|readings| readings.stop))?);
    if let Some((start, stop)) = &meter {
        finder.weigh_meter(start, stop);
    }
    Ok(meter)
}

/// A price and a battery's size are in kWh too. Refuses a column that has only its unit for it, if
/// its values are like theirs and those of another are like measured energies.
pub(super) fn check_measured(picker: &Picker, energy: &Numbers) -> Result<(), String> {
    /// Sessions usually take more kWh than this, and a kWh usually costs less.
    const LEAST_USUAL_KWH: f64 = 1.0;
    /// What sessions cost follows their energies to within this factor.
    const PRICE_SPREAD: f64 = 1.5;
    let sheet = picker.sheet;
    let name = &sheet.names[energy.column];
    if names::names_energy(name) || names::is_of_charging(name) || name.has("!kwh !wh !mwh total") {
        return Ok(());
    }
    let look_measured = |values: &[f64]| {
        let different: HashSet<_> = values.iter().map(|value| value.to_bits()).collect();
        2 * different.len() > values.len()
            && values.iter().any(|value| value.fract() != 0.0)
            && median(values.iter().copied()) >= Some(LEAST_USUAL_KWH)
    };
    let is_likelier = |&other: &usize| {
        let both = |row| energy.read(row).ok()?.zip(sheet.estimate(row, other));
        let pairs = sheet.sampled_rows(energy.column).filter_map(both);
        let (own, others): (Vec<_>, Vec<_>) = pairs.filter(|pair| pair.0 > 0.0).unzip();
        let ratios = || others.iter().zip(&own).map(|(other, own)| other / own);
        let follows =
            ratios().fold(0.0, f64::max) <= PRICE_SPREAD * ratios().fold(f64::MAX, f64::min);
        names::may_be_energy(&sheet.names[other])
            && !sheet.names[other].has("distan durat =km =miles =h =hours")
            && !look_measured(&own)
            && look_measured(&others)
            && !follows
    };
    let Some(other) = meter::candidates(picker).find(is_likelier) else { return Ok(()) };
    Err(format!(
        "the numbers in {} look like prices or sizes of batteries, and those in {} like energies; \
         settle it with {} (or {})",
        sheet.label(energy.column),
        sheet.label(other),
        sheet.choice("energy", other),
        sheet.choice("energy", energy.column)
    ))
}

/// The message for a file with no energy, with the remedy that its numbers suggest.
pub(super) fn lacks(picker: &Picker, readings: Option<Readings>) -> String {
    let sheet = picker.sheet;
    if let Some(readings) = readings {
        return format!(
            "found no column with the energy, but {} and {} look like a meter's readings; if so, \
             say it with {} (or else --column energy=NAME)",
            sheet.label(readings.start),
            sheet.label(readings.stop),
            readings.choice(sheet)
        );
    }
    let lacks = sheet.lacks("the energy as numbers", "energy");
    let is_reading = |&at: &usize| names::is_meter(&sheet.names[at]) && sheet.holds(at, is_number);
    match picker.free().find(is_reading) {
        Some(column) => format!(
            "{lacks}, or add one: {} is a meter's reading, which gives no energy without a second",
            sheet.label(column)
        ),
        None => {
            let mut numeric = picker.free().filter(|&at| sheet.holds(at, is_number));
            let is_open = |&at: &usize| {
                names::may_be_energy(&sheet.names[at]) && names::may_be_reading(&sheet.names[at])
            };
            match (numeric.find(is_open), numeric.find(is_open)) {
                (Some(only), None) => format!("{lacks}, such as {}", sheet.choice("energy", only)),
                _ => lacks,
            }
        }
    }
}
