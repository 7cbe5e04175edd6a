//! The steps from a table to the pieces of a series.

use equipoise_tables::time::{Millis, zone_label};
use equipoise_tables::{Picker, Sheet, median};
use jiff::tz::TimeZone;

use super::calendar::Days;
use super::keys::{Keys, is_every_day};
use super::kind::Kind;
use super::piece::{Piece, sort_by_start};
use super::pieces::Pieces;
use super::term::sign_of;
use super::times::{Layout, Times};
use super::values::Values;
use super::{meter, overlap, rows};
use crate::wording::{count, length_label};

const ROLES: [&str; 11] = [
    "time", "date", "end", "value", "add", "subtract", "meter", "register", "weekend", "days",
    "months",
];

/// A series as its file has it.
pub(super) struct Table {
    /// In order of their starts, in kW or for a kWh.
    pub(super) pieces: Vec<Piece>,
    /// Rows that could not be read, and why.
    pub(super) unread: Vec<(u64, String)>,
    /// False for a daily profile.
    pub(super) dated: bool,
    /// Whether the times, their header or a flag state a zone.
    pub(super) has_zone: bool,
    /// Where it is not the site's.
    pub(super) zone: Option<TimeZone>,
    pub(super) currency: Option<&'static str>,
    /// How to choose between rows that overlap.
    pub(super) overlap_remedy: Option<String>,
    pub(super) understood: String,
}

impl Table {
    /// `fallback` serves for times with no zone. Doubts are added to `warnings`.
    pub(super) fn read(
        sheet: &Sheet,
        kind: Kind,
        fallback: &TimeZone,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let stated = sheet.format.columns.keys().map(String::as_str);
        let numbered = stated.filter(|role| sign_of(role).is_some() && !ROLES.contains(role));
        let mut picker =
            Picker::new(sheet, &ROLES.into_iter().chain(numbered).collect::<Vec<_>>())?;
        let times = Times::find(&mut picker, warnings)?;
        let keys = Keys::find(&mut picker, &times, kind, warnings)?;
        let values = Values::find(&mut picker, &times, kind, warnings)?;
        let is_value = |at: &usize| values.fields.iter().any(|field| field.term.column == *at);
        let is_filled = |&at: &usize| sheet.sample(at).next().is_some();
        let unused: Vec<_> = picker.free().filter(|at| !is_value(at)).filter(is_filled).collect();

        let utc = TimeZone::UTC;
        let zone = if times.dated { times.zone.as_ref().unwrap_or(fallback) } else { &utc };
        let mut rows = rows::read(sheet, &times, &keys, &values, zone)?;
        sort_by_start(&mut rows.pieces);
        overlap::check_dates(sheet, &times, &rows.pieces)?;
        let size = median(rows.pieces.iter().filter_map(|piece| piece.value).map(f64::abs));
        let mut rises = None;
        if kind == Kind::Load {
            rises = meter::differences(sheet, &values, &mut rows.parts, &rows.pieces, warnings)?;
        }
        let is_meter = rises.is_some();
        let holds_until_next =
            !times.dated && rows.pieces.iter().any(|piece| piece.end == piece.start);
        let profile = if holds_until_next { rows.pieces.clone() } else { Vec::new() };
        let pieces = Pieces::new(rises.unwrap_or(rows.pieces), &rows.parts, &times)?;
        if holds_until_next && pieces.step.is_none() && !is_every_day(sheet) {
            overlap::check_blocks(sheet, &profile, &rows.unread)?;
            overlap::check_labels(sheet, &unused, &profile)?;
        }
        let is_long =
            |piece: &&Piece| pieces.step.is_some_and(|step| piece.end - piece.start >= 2 * step);
        if let Some(piece) =
            pieces.all.iter().filter(|piece| is_meter && piece.value.is_some()).find(is_long)
        {
            warnings.push(format!(
                "readings are missing before line {}, so the energy there is spread evenly and may hide a peak",
                piece.line
            ));
        }
        let overlap_remedy = overlap::remedy(sheet, &unused, &pieces.all, kind)?;
        values.check_size(sheet, kind, size, pieces.step, warnings)?;

        let mut facts = vec![spacing(&pieces, &times, sheet.rows().count())];
        facts.extend(is_meter.then(|| "from the rises of a meter's readings".to_owned()));
        facts.extend((!times.dated).then(|| {
            let is_daily = pieces.all.iter().all(|piece| piece.days == Days::ALL);
            if is_daily { "the same every day" } else { "by weekday or month" }.to_owned()
        }));
        facts.extend([sheet.kind().to_owned(), picker.describe()]);
        facts.extend(values.remark);
        facts.extend(times.clock.describe());
        facts.push(match &times.zone {
            None if rows.zoned => "times with their own offsets".to_owned(),
            Some(zone) => format!("times in {}", zone_label(zone)),
            None => {
                format!("times taken as the site's (--{}timezone names another zone)", sheet.flag)
            }
        });
        facts.retain(|fact| !fact.is_empty());
        let mut understood = facts.join(", ");
        if !unused.is_empty() {
            understood += &format!("; not used: {}", sheet.labels(unused));
        }
        Ok(Self {
            pieces: pieces.all,
            unread: rows.unread,
            dated: times.dated,
            has_zone: rows.zoned || times.zone.is_some(),
            // A profile's offsets have already moved it to UTC.
            zone: if rows.zoned && !times.dated { Some(utc) } else { times.zone },
            currency: values.currency,
            overlap_remedy,
            understood,
        })
    }
}

fn spacing(pieces: &Pieces, times: &Times, rows: usize) -> String {
    let is_by_day = matches!(times.layout, Layout::DayInEachRow(_));
    let is_split = pieces.all.iter().any(|piece| piece.days != Days::ALL);
    let rows = match () {
        () if is_by_day => count(pieces.all.len(), "value"),
        () => count(if is_split { rows } else { pieces.all.len() }, "row"),
    };
    let of_length = |step: Millis| format!("{rows} of {}", length_label(step));
    pieces
        .step
        .map_or_else(|| format!("{rows}, unevenly spaced, each holding until the next"), of_length)
}
