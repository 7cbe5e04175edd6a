//! Rows that hold for the same time, and the column that tells them apart.

use std::collections::{BTreeMap, HashSet};

use equipoise_tables::time::{DAY, Millis};
use equipoise_tables::{Row, Sheet, is_number};

use super::keys::not_understood;
use super::kind::Kind;
use super::labels::stamps;
use super::names::{BAND_COLUMNS, is_band, only};
use super::piece::Piece;
use super::times::Times;
use crate::read::words;

/// No more columns than this are searched for labels.
const MOST_COLUMNS: usize = 64;
/// A profile with more times than this in a day is no tariff.
const MOST_TARIFF_ROWS: usize = 12;

/// How to choose between rows that overlap, if a column tells them apart. Fails if such rows are
/// the rule in a load, since equal loads of two meters are not one load.
pub(super) fn remedy(
    sheet: &Sheet,
    unused: &[usize],
    pieces: &[Piece],
    kind: Kind,
) -> Result<Option<String>, String> {
    let overlaps = |pair: &&[Piece]| {
        pair[1].start < pair[0].end && pair[0].days == pair[1].days && pair[0].row != pair[1].row
    };
    let pairs = || pieces.windows(2).filter(overlaps);
    let Some(pair) = pairs().find(|pair| pair[0].value != pair[1].value).or_else(|| pairs().next())
    else {
        return Ok(None);
    };
    let [Some(one), Some(other)] = [0, 1].map(|at| sheet.rows().nth(pair[at].row as usize)) else {
        return Ok(None);
    };
    let labels = |at: usize| sheet.sample(at).collect::<HashSet<_>>().len();
    let differs = |&at: &usize| one.cell(at) != other.cell(at);
    let telling =
        unused.iter().copied().take(MOST_COLUMNS).filter(differs).min_by_key(|&at| labels(at));
    // Ids and remarks differ in every row, and part nothing.
    let Some(column) = telling.filter(|&at| labels(at) <= (sheet.sample(at).count() / 2).max(2))
    else {
        return Ok(None);
    };
    let remedy = format!(
        "the rows differ by {}; choose rows, as with {}, or add them up with {}",
        sheet.label(column),
        only(sheet, column, one.cell(column)),
        sheet.choice("register", column)
    );
    if kind == Kind::Load && 3 * pairs().count() >= pieces.len() {
        return Err(format!(
            "lines {} and {} are for the same time; {remedy}",
            one.line, other.line
        ));
    }
    Ok(Some(remedy))
}

/// In a tariff whose rows hold until the next, rows for different days do not overlap but mix.
/// A label of a price has one price, so a label that has several stands for something else.
pub(super) fn check_labels(
    sheet: &Sheet,
    unused: &[usize],
    placed: &[Piece],
) -> Result<(), String> {
    let rows: Vec<Row> = sheet.rows().collect();
    let mut by_days = BTreeMap::<_, Vec<&Piece>>::new();
    placed
        .iter()
        .for_each(|piece| by_days.entry((piece.days, piece.part)).or_default().push(piece));
    by_days.values_mut().for_each(|own| own.sort_by_key(|piece| piece.row));
    for &at in unused
        .iter()
        .take(MOST_COLUMNS)
        .filter(|&&at| !sheet.holds(at, |c| is_number(c) && c.len() > 1))
    {
        let label = |piece: &Piece| rows[piece.row as usize].cell(at);
        let differs = |own: &Vec<&Piece>| own.iter().any(|piece| label(piece) != label(own[0]));
        let are_unknown = by_days.values().any(differs)
            && placed
                .iter()
                .all(|piece| is_unknown(label(piece)) && stamps(label(piece)).is_none());
        // A label that comes back with its price is that of a band, and so is one under such a name.
        let comes_back = |own: &Vec<&Piece>| {
            let runs = own.chunk_by(|a, b| label(a) == label(b));
            let mut seen = HashSet::new();
            runs.into_iter().any(|run| !seen.insert(label(run[0])))
        };
        // So is one that has a single time of day, as `green`, `amber` and `red` have.
        let names_each_time = |own: &Vec<&Piece>| {
            own.len() > 2 && own.chunk_by(|a, b| label(a) == label(b)).count() == own.len()
        };
        let are_bands = sheet.names[at].has(BAND_COLUMNS)
            || by_days.values().any(|own| comes_back(own) || names_each_time(own));
        let mixes = |own: &Vec<&Piece>| {
            let runs = own.chunk_by(|a, b| label(a) == label(b)).count();

            let mut prices = BTreeMap::new();
            let has_several = own.iter().any(|piece| {
                *prices.entry(label(piece)).or_insert(piece.value) != piece.value
                    && is_unknown(label(piece))
            });
            let labels: HashSet<_> = own.iter().map(|piece| label(piece)).collect();
            runs > 1 && has_several && (runs == labels.len() || own.len() <= MOST_TARIFF_ROWS)
        };
        if by_days.values().any(mixes) || (are_unknown && !are_bands) {
            return Err(not_understood(sheet, at));
        }
    }
    Ok(())
}

/// `day rate` is a band of the day, but `rest day` may be a kind of day.
fn is_unknown(label: &str) -> bool {
    let name = words::name(label);
    let may_be_days = label.contains(' ') && name.has("=day =tag =dag =jour =dia =giorno");
    !label.is_empty() && (may_be_days || !is_band(&name))
}

/// A tariff in blocks, with a title between them or times that start over, is one for each block.
pub(super) fn check_blocks(
    sheet: &Sheet,
    placed: &[Piece],
    unread: &[(u64, String)],
) -> Result<(), String> {
    let mut rows: Vec<_> = placed.iter().collect();
    rows.sort_by_key(|piece| piece.row);
    rows.dedup_by_key(|piece| piece.row);
    let usual = rows.windows(2).map(|pair| pair[1].line.abs_diff(pair[0].line)).min();
    let is_break = |pair: &&[&Piece]| {
        let next = unread.partition_point(|row| row.0 <= pair[0].line);
        let has_title = unread.get(next).is_some_and(|row| row.0 < pair[1].line);
        let starts_over =
            pair[1].start < pair[0].start && Some(pair[1].line.abs_diff(pair[0].line)) > usual;
        // JSON spreads its records over any number of lines.
        (has_title || starts_over && !sheet.kind().starts_with("JSON"))
            && pair[0].unplaced == 0
            && pair[0].days == pair[1].days
    };
    let Some(pair) = rows.windows(2).find(is_break) else { return Ok(()) };
    Err(format!(
        "another block of rows starts at line {}, and may be for other days; write each row's \
         days in a column, as Mon-Fri or Oct-Mar, or if all rows hold on every day, say so with \
         --{}column days=none",
        pair[1].line, sheet.flag
    ))
}

/// A few times under each of a few distant dates are tariffs that hold from those dates.
pub(super) fn check_dates(sheet: &Sheet, times: &Times, placed: &[Piece]) -> Result<(), String> {
    const WEEK: Millis = 7 * DAY;
    let Some(column) = times.date else { return Ok(()) };
    let dates: Vec<_> = placed.chunk_by(|a, b| b.start - a.start < WEEK).collect();
    let is_tariff = |own: &&[Piece]| {
        own.len() <= MOST_TARIFF_ROWS && own[own.len() - 1].start - own[0].start < DAY
    };
    if !(2..placed.len()).contains(&dates.len()) || !dates.iter().all(is_tariff) {
        return Ok(());
    }
    Err(format!(
        "{} has a few distant dates, each with a day's times, so each may start a daily profile; \
         keep the one for the days planned, as with {} --{}column date=none",
        sheet.label(column),
        only(sheet, column, sheet.sample(column).next().unwrap_or_default()),
        sheet.flag
    ))
}
