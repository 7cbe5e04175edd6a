//! Readings of a meter that counts on, told by their values, as the energy between them.

use equipoise_tables::time::{DAY, Millis};
use equipoise_tables::{Name, Quantity, Sheet, Unit};

use super::amounts::Amounts;
use super::names::METERS;
use super::piece::{Part, Piece, sort_by_start};
use super::values::Values;
use crate::read::words::STARTS;
use crate::wording::amount;

/// A load may rise this often in a row, but seldom does.
const TELLING_RISES: usize = 8;
/// A load that climbs in steps rises less often than this, or else holds each level.
const DOUBTFUL_RISES: usize = 3;
/// Such a load starts below this many of its steps.
const LOW_START: f64 = 4.0;
/// A meter falls only when it is reset or replaced, and so rises this many times as often.
const RISES_PER_FALL: usize = 10;
/// Readings that start this many usual rises above zero have been counting for long.
const HIGH_START: f64 = 25.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Amounts,
    /// It never moves, as an idle register or an even load.
    Level,
    Open,
    Meter,
}

/// The pieces between readings, if the values are readings. `pieces` are in order of their starts.
pub(super) fn differences(
    sheet: &Sheet,
    values: &Values,
    parts: &mut [Part],
    pieces: &[Piece],
    warnings: &mut Vec<String>,
) -> Result<Option<Vec<Piece>>, String> {
    let stated = sheet.stated("meter")?;
    let is_difference = matches!(parts, [stop, start] if start.sign < 0.0
        && Amounts::of(sheet, start.column).opens(&Amounts::of(sheet, stop.column)));
    if is_difference && !values.has_unit {
        let label = sheet.label(parts[0].column);
        return Err(format!(
            "{label} is a meter's reading with no unit; settle it with {}",
            energies(sheet)
        ));
    }
    if stated == Some(None) || is_difference {
        return Ok(None);
    }
    let mut readings = vec![Vec::new(); parts.len()];
    pieces.iter().for_each(|piece| readings[usize::from(piece.part)].push(piece));
    let judge = |at: usize| match stated {
        Some(_) => Verdict::Meter,
        None => {
            let is_energy = values.has_unit && parts[at].quantity == Quantity::Energy;
            verdict(&readings[at], &sheet.names[parts[at].column], is_energy)
        }
    };
    let verdicts: Vec<_> = (0..parts.len()).map(judge).collect();
    let Some((at, &found)) =
        verdicts.iter().enumerate().max_by_key(|&(at, found)| (found, usize::MAX - at))
    else {
        return Ok(None);
    };
    let flag = sheet.flag;
    let label = sheet.label(parts[at].column);
    let as_meter = sheet.choice("meter", parts[0].column);
    let as_amounts = format!("--{flag}column meter=none");
    let is_power = values.has_unit && parts[at].quantity == Quantity::Power;
    let energies = energies(sheet);
    let all_agree = readings
        .iter()
        .zip(&verdicts)
        .all(|(own, &found)| found > Verdict::Amounts || never_falls(own));
    match found {
        Verdict::Amounts | Verdict::Level => return Ok(None),
        Verdict::Open if is_power => return Ok(None),
        Verdict::Meter if is_power && stated.is_none() => {
            warnings.push(format!(
                "{label} only rises, but is read as a power; if it is a meter's reading, give --{flag}unit kWh"
            ));
            return Ok(None);
        }
        Verdict::Meter if is_power || !values.has_unit => {
            let level = amount(readings[at].iter().find_map(|piece| piece.value).unwrap_or(0.0));
            return Err(format!(
                "{label} rises from {level} as a meter's reading does, but states no unit of \
                 energy; settle it with {energies}"
            ));
        }
        Verdict::Meter if all_agree => {}
        Verdict::Meter | Verdict::Open => {
            let value = sheet.choice("value", parts[0].column);
            let remedy = if found == Verdict::Open { as_meter } else { value };
            return Err(format!(
                "{label} seldom or never falls, so it may be a meter's reading; {remedy} reads the \
                 rises of {} alone, and {as_amounts} takes each value as it is",
                sheet.label(parts[0].column)
            ));
        }
    }
    parts.iter_mut().for_each(|part| part.quantity = Quantity::Energy);
    let opens =
        |part: &Part| sheet.names[part.column].has(STARTS) && !sheet.names[part.column].has("=in");
    let mut all: Vec<_> =
        readings.iter().zip(parts).flat_map(|(own, part)| between(own, opens(part))).collect();
    if all.iter().all(|piece| piece.value.is_none()) {
        return Err(format!("{label} has no two readings in a row, so no energy is known"));
    }
    sort_by_start(&mut all);
    Ok(Some(all))
}

fn energies(sheet: &Sheet) -> String {
    format!("--{}unit {}", sheet.flag, Unit::choices(&[Quantity::Energy]))
}

fn never_falls(readings: &[&Piece]) -> bool {
    readings.iter().filter_map(|piece| piece.value).is_sorted()
}

fn verdict(readings: &[&Piece], name: &Name, is_energy: bool) -> Verdict {
    let is_named = name.has(METERS);
    let mut known: Vec<(Millis, f64)> =
        readings.iter().filter_map(|p| Some((p.start, p.value?))).collect();
    // Rows that share a time are the readings of several meters, which is reported later.
    known.dedup_by_key(|reading| reading.0);
    let changes = || known.windows(2).map(|pair| pair[1].1 - pair[0].1);
    let mut rises: Vec<_> = changes().filter(|&change| change > 0.0).collect();
    let falls = changes().filter(|&change| change < 0.0).count();
    let count = rises.len();
    if count == 0 {
        let stands_still = is_named && is_energy && known.iter().any(|reading| reading.1 > 0.0);
        return match falls {
            0 if stands_still => Verdict::Open,
            0 => Verdict::Level,
            _ => Verdict::Amounts,
        };
    }
    let usual = *rises.select_nth_unstable_by(count / 2, f64::total_cmp).1;
    let first = known[0];
    let last = known[known.len() - 1];
    let is_high = first.1 >= HIGH_START * usual;
    let is_long = count >= TELLING_RISES;

    let keeps_rising = count >= DOUBTFUL_RISES && 2 * count > changes().count();
    let are_steps = !keeps_rising && first.1 < LOW_START * usual && last.0 - first.0 < DAY;
    let holds_levels = !keeps_rising && !is_energy && name.has("load demand power");
    // A reading that drops out and comes back is one fall among few rises.
    let allowed = if is_named || is_high { RISES_PER_FALL / 2 } else { RISES_PER_FALL };
    let are_resets =
        known.windows(2).all(|pair| pair[1].1 >= pair[0].1 || pair[1].1 < pair[0].1 / 2.0);
    match () {
        () if falls * allowed > count || (falls * RISES_PER_FALL > count && !are_resets) => {
            Verdict::Amounts
        }
        () if is_high && (is_named || is_long) => Verdict::Meter,
        () if is_named && is_long => Verdict::Meter,
        // No load rises for more than a day.
        () if is_long && falls == 0 && last.0 - first.0 > DAY => Verdict::Meter,
        () if is_long || (is_high && !holds_levels) => Verdict::Open,
        () if count >= 2 && is_named => Verdict::Open,
        () if count >= 2 && is_energy && falls == 0 && !are_steps => Verdict::Open,
        () => Verdict::Amounts,
    }
}

/// A reading counts at its row's time, or at the end of its row's interval unless it `opens` that.
fn between(readings: &[&Piece], opens: bool) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = Vec::new();
    // The reading before the last fall.
    let mut high = None;
    for pair in readings.windows(2) {
        let at_its_time =
            |piece: &Piece| Piece { end: if opens { piece.start } else { piece.end }, ..*piece };
        let [from, to] = &[pair[0], pair[1]].map(at_its_time);
        let mut value =
            to.value.zip(from.value).map(|(to, from)| to - from).filter(|_| from.unplaced == 0);
        if from.end >= to.end {
            // Two readings of one time must agree, and else come to light as an overlap.
            let rival = pieces.last().filter(|_| value.is_some_and(|rise| rise != 0.0));
            pieces.extend(rival.map(|last| Piece {
                line: to.line,
                row: to.row,
                value: to.value,
                ..*last
            }));
            continue;
        }
        if value.is_some_and(|rise| rise < 0.0) {
            // Either reading may be the wrong one, unless the meter started over.
            let is_reset = to.value.zip(from.value).is_some_and(|(to, from)| to < from / 2.0);
            let mut before = pieces.iter_mut().rev();
            if let Some(last) = before.next().filter(|last| !is_reset || is_leap(last, from)) {
                last.value = None;
            }
            high = from.value;
            value = None;
        } else if let (Some(level), Some(low), Some(back)) = (high, from.value, to.value) {
            value = value.filter(|_| !(low < level / 2.0 && back >= level));
        }
        pieces.push(Piece {
            start: from.end,
            end: to.end,
            value,
            is_empty: false,
            unplaced: 0,
            ..*to
        });
    }
    pieces
}

/// Whether a piece brought most of the reading at its end.
fn is_leap(piece: &Piece, end: &Piece) -> bool {
    piece.value.zip(end.value).is_some_and(|(rise, reading)| rise > reading / 2.0)
}
