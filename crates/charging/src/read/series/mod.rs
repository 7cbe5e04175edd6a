//! A load or a tariff, placed by time and averaged over each slot.
//!
//! `table` holds the steps. `header`, `times`, `keys` and `values` give the columns their roles,
//! where `terms` and `others` account for those with numbers. `rows` and `periods` place each value,
//! `meter` and `pieces` make stretches of time, `overlap` finds rows that are not one series, and
//! `slots` lays it over a horizon. `names`, `labels` and `calendar` only read text.

mod amounts;
mod calendar;
mod header;
mod keys;
mod kind;
mod labels;
mod meter;
mod names;
mod numbering;
mod others;
mod overlap;
mod periods;
mod piece;
mod pieces;
mod rows;
mod slots;
mod table;
mod term;
mod terms;
mod times;
mod values;

use std::ops::Range;

use equipoise_tables::time::{HOUR, Millis};
use equipoise_tables::wording::some_of;
use equipoise_tables::{Sheet, Source};
use jiff::tz::TimeZone;

use super::options::Options;
use super::sessions::SiteZone;
use crate::Result;
use crate::plan::{Horizon, Session};
use crate::wording::{amount, length_label};
pub(super) use kind::Kind;
use slots::Slots;
use table::Table;

pub(super) struct Series<'a> {
    source: &'a Source,
    kind: Kind,
    table: Table,
    pub(super) currency: Option<&'static str>,
    /// Doubts that do not stop the run.
    pub(super) warnings: Vec<String>,
}

impl<'a> Series<'a> {
    /// `fallback` serves for times with no zone if the site has only offsets.
    pub(super) fn read(
        source: &'a Source,
        kind: Kind,
        site: &SiteZone,
        fallback: &TimeZone,
    ) -> Result<Self> {
        let fail = |cause: String| source.error(cause);
        let sheet = Sheet::read(source, kind.flag(), header::HEADER)
            .and_then(Sheet::with_whole_dates)
            .and_then(Sheet::with_days_in_rows)
            .map_err(fail)?;
        let mut doubts = Vec::new();
        let table = Table::read(&sheet, kind, fallback, &mut doubts).map_err(fail)?;
        if matches!(site, SiteZone::Unknown) && table.has_zone {
            let cause = "its times have a zone, but those of the sessions have none; give the \
                         site's with --timezone";
            return Err(fail(cause.to_owned()));
        }
        let name = source.short_name();
        let warnings = doubts.iter().map(|doubt| format!("In {name}, {doubt}.")).collect();
        Ok(Self { source, kind, currency: table.currency, table, warnings })
    }

    /// From its first value to its last, unless it holds on every day.
    pub(super) fn coverage(&self) -> Option<Range<Millis>> {
        let pieces = self.table.pieces.iter();
        let mut valued = pieces.filter(|piece| piece.value.is_some() && self.table.dated);
        let first = valued.next()?;
        Some(first.start..valued.fold(first.end, |end, piece| end.max(piece.end)))
    }

    /// Rows that disagree inside a horizon, which no filling of gaps mends.
    pub(super) fn conflict(&self, horizon: &Horizon) -> Option<String> {
        let cause = Slots::new(&self.table, self.kind, horizon).err()?;
        Some(format!("{}: {cause}", self.source.short_name()))
    }

    pub(super) fn has_gap(&self, horizon: &Horizon) -> bool {
        Slots::new(&self.table, self.kind, horizon).is_ok_and(|slots| !slots.gaps.is_empty())
    }

    /// The gap in a horizon's last slot, for the user.
    pub(super) fn lack_at_end(&self, horizon: &Horizon) -> Option<String> {
        let gap = Slots::new(&self.table, self.kind, horizon).ok()?.gaps.pop()?;
        if gap.end <= horizon.slot_start(horizon.slots - 1) {
            return None;
        }
        let goes_on = self.coverage().is_none_or(|span| span.end > gap.start);
        let lack = if goes_on { "have a gap at" } else { "reach only to" };
        let unread = self.unread();
        let unread = if unread.is_empty() { unread } else { format!(" (not read: {unread})") };
        let name = self.source.short_name();
        Some(format!("The values in {name} {lack} {}{unread}", horizon.label(gap.start)))
    }

    fn unread(&self) -> String {
        some_of(self.table.unread.iter().map(|(line, cause)| format!("line {line}: {cause}")), 3)
    }

    /// The mean in each slot. What was understood is added to `notes`.
    pub(super) fn by_slot(
        &self,
        horizon: &Horizon,
        sessions: &[Session],
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Vec<f64>> {
        let name = self.source.short_name();
        let fail = |cause: String| self.source.error(cause);
        let unread = self.unread();
        if options.strict && !unread.is_empty() {
            return Err(fail(format!("{unread} (--strict is set)")));
        }
        let unread = if unread.is_empty() { unread } else { format!("; not read: {unread}") };
        notes.push(format!("{} {name}: {}{unread}", self.kind.title(), self.table.understood));

        let slots = Slots::new(&self.table, self.kind, horizon).map_err(fail)?;
        if slots.gaps.is_empty() {
            return Ok(slots.means);
        }
        let named = some_of(slots.gaps.iter().map(|gap| horizon.describe(gap)), 4);
        let covers = self.coverage().map(|span| format!("; it covers {}", horizon.describe(&span)));
        let covers = covers.unwrap_or_default();
        if slots.gaps == [horizon.span()] {
            let days = "; none is for that day, so name its days too, as in Sat-Sun or Oct-Mar";
            let remedy = if self.table.dated || !unread.is_empty() { "" } else { days };
            return Err(fail(format!("no value in the horizon, {named}{covers}{unread}{remedy}")));
        }
        let in_use = sessions.iter().map(|session| whole_slots(horizon, session.stay_in_millis()));
        let is_idle = !in_use.clone().any(|stay| slots.has_gap_in(&stay));
        // A price at which nobody can charge changes neither the schedule nor its cost.
        let is_harmless = self.kind == Kind::Prices && is_idle && options.start.is_none();
        if options.fill_gaps || is_harmless {
            let when = if is_idle { " while no vehicle is plugged in" } else { "" };
            let filled = match slots.first_value {
                Some(first) => {
                    format!("the first value, {}, before it begins, and else", amount(first))
                }
                None => String::new(),
            };
            let filled = format!("{filled} the value before");
            notes.push(format!(
                "Gaps in {name}{when}, filled with {}: {named}",
                filled.trim_start()
            ));
            return Ok(slots.means);
        }
        let needed = in_use.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let shorter = needed.filter(|needed| !slots.has_gap_in(needed)).map(|needed| {
            let hours = (needed.end - needed.start) as f64 / HOUR as f64;
            let start = horizon.label(needed.start);
            format!("it covers every stay, so --start {start} --hours {hours} needs no more, or ")
        });
        let fill = match slots.first_value {
            Some(first) => format!(
                "it begins {} late, and --fill-gaps uses its first value, {}, before that{}",
                length_label(slots.gaps[0].end - slots.gaps[0].start),
                amount(first),
                if slots.gaps.len() > 1 {
                    " and carries the last value across the rest"
                } else {
                    ""
                }
            ),
            None => "--fill-gaps carries the last value across".to_owned(),
        };
        Err(fail(format!(
            "a gap inside the horizon: no value for {named}{covers}{unread}; {}{fill}",
            shorter.unwrap_or_default()
        )))
    }
}

/// The slots of a horizon that a stay touches.
fn whole_slots(horizon: &Horizon, stay: Range<Millis>) -> Range<Millis> {
    let floor = |at: Millis| at - (at - horizon.start).rem_euclid(horizon.step);
    floor(stay.start)..floor(stay.end + horizon.step - 1).min(horizon.span().end)
}
