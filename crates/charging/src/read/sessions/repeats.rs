//! Rows that repeat others, as where two exports overlap. Equal cars in a timetable look the same,
//! so a repeat is left out only where something shows that each row is one session.

use std::collections::{BTreeMap, HashSet};

use equipoise_tables::time::{MINUTE, Millis};
use equipoise_tables::wording::some_of;
use equipoise_tables::{Picker, Row, is_missing};

use super::names;
use crate::wording::count;

/// People plan in steps of this length. Other times were measured.
const PLANNED_STEP: Millis = 5 * MINUTE;
/// A column tells the sessions apart if it does so in this many rows.
const KEY_SAMPLE: usize = 1000;
const LINES_SHOWN: usize = 10;

#[derive(Clone, Copy)]
struct Repeat {
    /// The line of the first such row.
    original: u64,
    /// False if only the stay and the energy are the same.
    is_whole: bool,
}

#[derive(Default)]
pub(super) struct Repeats {
    /// By their places among the rows.
    all: BTreeMap<usize, Repeat>,
    /// The user said that there is no id, so every row counts.
    are_wanted: bool,
    has_ids: bool,
    /// Some column with no role has another value in each row that is no repeat.
    has_key: bool,
    /// Asked if rows that do not look measured are left out, since a fleet is listed like that too.
    question: Option<String>,
    is_unsure: bool,
    left_out: Vec<u64>,
    counted: Vec<u64>,
    lookalikes: Vec<u64>,
}

impl Repeats {
    /// `columns` hold the stay and the energy.
    pub(super) fn find(
        picker: &Picker,
        columns: &[usize],
        id: Option<usize>,
        is_dated: bool,
    ) -> Result<Self, String> {
        let sheet = picker.sheet;
        let session_id = id.filter(|&column| names::is_session(&sheet.names[column]));
        // In a timetable, an id such as `van` may stand for each of several.
        let has_ids = session_id.is_some() || (id.is_some() && is_dated);
        // A session that was exported twice may differ in its price or its status.
        let compare = |a: &(usize, Row), b: &(usize, Row)| {
            let own = |row: Row| session_id.filter(|&column| !is_missing(row.cell(column)));
            let [first, second] = [a.1, b.1].map(|row| {
                let all = 0..if own(row).is_some() { 0 } else { row.width() };
                own(row).into_iter().chain(columns.iter().copied()).chain(all)
            });
            first.map(|at| a.1.cell(at)).cmp(second.map(|at| b.1.cell(at)))
        };
        let mut all = BTreeMap::new();
        for mut alike in sheet.rows_alike(columns) {
            let first = alike[0];
            alike.sort_by(compare);
            for same in alike.chunk_by(|a, b| compare(a, b).is_eq()) {
                let (place, row) = same[0];
                if place != first.0 {
                    all.insert(place, Repeat { original: first.1.line, is_whole: false });
                }
                let repeat = Repeat { original: row.line, is_whole: true };
                all.extend(same[1..].iter().map(|&(place, _)| (place, repeat)));
            }
        }
        let is_copy = |place: &usize| all.get(place).is_some_and(|repeat| repeat.is_whole);
        let copies = all.keys().filter(|place| is_copy(place)).count();
        let originals = || sheet.rows().enumerate().filter(|(place, _)| !is_copy(place));
        let is_key = |column: usize| {
            let mut seen = HashSet::new();
            let mut cells = originals().take(KEY_SAMPLE).map(|(_, row)| row.cell(column));
            cells.all(|cell| seen.insert(cell)) && seen.len() > 1
        };
        let are_most = copies > originals().count();
        let has_key = copies > 0 && (is_dated || !are_most) && picker.free().any(is_key);
        let are_wanted = sheet.stated("id")? == Some(None);
        let is_open = copies > 0 && session_id.is_none() && sheet.stated("id")?.is_none();
        let key = is_open.then(|| id.or_else(|| picker.free().find(|&at| is_key(at)))).flatten();
        let may_be_fleet = |&key: &usize| are_most || sheet.sample(key).all(may_name_a_kind);
        let question = key.filter(may_be_fleet).map(|key| {
            format!(
                "rows repeat others in every cell; if each is one more vehicle, say so with \
                 --column id=none, and if they are copies, with {}",
                sheet.choice("id", key)
            )
        });
        Ok(Self { all, are_wanted, has_ids, has_key, question, ..Self::default() })
    }

    /// Refuses a usable row that is a repeat to leave out.
    pub(super) fn check(
        &mut self,
        place: usize,
        row: Row,
        id: &str,
        stay: [Millis; 2],
        energy: f64,
    ) -> Result<(), String> {
        let Some(repeat) = self.all.get(&place) else { return Ok(()) };
        let is_measured = stay.iter().any(|time| time % PLANNED_STEP != 0) && energy.fract() != 0.0;
        if !repeat.is_whole {
            self.lookalikes.extend(is_measured.then_some(row.line));
        } else if !self.are_wanted
            && ((self.has_ids && !id.is_empty()) || self.has_key || is_measured)
        {
            self.is_unsure |= !is_measured;
            self.left_out.push(row.line);
            return Err(format!("it repeats line {}", repeat.original));
        } else {
            self.counted.push(row.line);
        }
        Ok(())
    }

    pub(super) fn check_certainty(&self) -> Result<(), String> {
        self.question.clone().filter(|_| self.is_unsure).map_or(Ok(()), Err)
    }

    pub(super) fn left_out(&self) -> usize {
        self.left_out.len()
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        let kinds = [
            (&self.left_out, "Left out as repeats of earlier rows", "--column id=none counts them"),
            (
                &self.counted,
                "Counted, though they repeat earlier rows in every cell",
                "delete them if they are not further vehicles",
            ),
            (
                &self.lookalikes,
                "Counted, though they repeat the stay and the energy of earlier rows",
                "delete them if they are not further vehicles",
            ),
        ];
        kinds.into_iter().filter(|kind| !kind.0.is_empty()).map(|(lines, what, remedy)| {
            let rows = count(lines.len(), "row");
            let noun = if lines.len() == 1 { "line" } else { "lines" };
            let lines = some_of(lines.iter().map(u64::to_string), LINES_SHOWN);
            format!("{what}: {rows}, on {noun} {lines}; {remedy}.")
        })
    }
}

/// A word such as `van` or `bus`, where an id has a number.
fn may_name_a_kind(cell: &str) -> bool {
    cell.len() > 2 && !cell.contains(|sign: char| sign.is_ascii_digit())
}
