//! The part of a log that is planned: the sessions that arrive in the horizon, and the feeders.

use std::collections::{BTreeMap, HashSet};

use equipoise_tables::time::{DAY, Millis, Moment, civil};
use equipoise_tables::wording::{quoted, some_of};

use super::options::{Extent, Options};
use super::sessions::{Log, Record};
use crate::plan::{Horizon, MOST_FEEDERS, MOST_VEHICLE_SLOTS, Session};
use crate::wording::count;

type FeederLimits = BTreeMap<String, Option<f64>>;

/// In the file's order. There is at least one.
pub(super) fn sessions(
    log: &Log,
    horizon: &Horizon,
    options: &Options,
    extent: Extent,
) -> Result<Vec<Session>, String> {
    let span = horizon.span();
    let first_reading = horizon.reading(horizon.start);
    let arrival = |record: &Record| {
        if !log.is_folded(options) {
            return record.arrival;
        }
        let reading = first_reading + (record.reading() - first_reading).rem_euclid(DAY);
        Moment::of(civil(reading), &horizon.zone).after(span.start - 1)
    };
    let inside: Vec<(&Record, Millis)> =
        (log.records.iter().map(|record| (record, arrival(record))))
            .filter(|(_, arrival)| span.contains(arrival))
            .collect();
    if inside.is_empty() {
        let arrivals = log.records.iter().map(|record| record.arrival);
        let covered = arrivals.clone().min().unwrap_or(0)..arrivals.max().unwrap_or(0);
        let covered = if log.dated { horizon.describe(&covered) } else { "other hours".into() };
        let horizon = horizon.describe(&span);
        return Err(format!(
            "no session arrives from {horizon}; the file covers {covered}; choose another \
             --start, or leave it out"
        ));
    }
    if extent == Extent::Stated && inside.len().saturating_mul(horizon.slots) > MOST_VEHICLE_SLOTS {
        return Err(format!(
            "{} vehicles in {} slots are past the limit of {MOST_VEHICLE_SLOTS} for their \
             product; choose a longer --step",
            inside.len(),
            horizon.slots
        ));
    }
    let mut sessions: Vec<_> =
        inside.into_iter().map(|(record, arrival)| record.session(arrival)).collect();
    name_uniquely(&mut sessions);
    Ok(sessions)
}

/// A flag's limit replaces the file's.
pub(super) fn feeder_limits(log: &Log, options: &Options) -> Result<FeederLimits, String> {
    if let Some(name) =
        options.feeder_limits.keys().find(|name| !log.feeders.contains_key(&name[..]))
    {
        let all = some_of(log.feeders.keys().map(|name| quoted(name)), 10);
        return Err(format!("--feeder-limit: no feeder {}; there are {all}", quoted(name)));
    }
    if log.feeders.len() > MOST_FEEDERS {
        return Err(format!(
            "past the limit of {MOST_FEEDERS} feeders; --column feeder=none ignores them"
        ));
    }
    let mut limits = FeederLimits::new();
    for (&name, written) in &log.feeders {
        let stated = options.feeder_limits.get(name).copied();
        limits.insert(name.to_owned(), stated.or(written.map(|(limit, _)| limit)));
    }
    Ok(limits)
}

/// What was left out or left open, for the user.
pub(super) fn describe(
    log: &Log,
    sessions: &[Session],
    horizon: &Horizon,
    feeders: &FeederLimits,
) -> Vec<String> {
    let mut notes = Vec::new();
    let outside = log.records.len() - sessions.len();
    if outside > 0 {
        let outside = count(outside, "session");
        notes.push(format!("Left out for arriving outside the horizon: {outside}"));
    }
    let cut = sessions.iter().filter(|session| session.stay_in_millis().end > horizon.span().end);
    let cut = cut.count();
    if cut > 0 {
        notes.push(format!("Cut at the horizon's end: {}", count(cut, "stay")));
    }
    let unlimited = feeders.iter().filter(|(_, limit)| limit.is_none());
    let unlimited = some_of(unlimited.map(|(name, _)| quoted(name)), 5);
    if !unlimited.is_empty() {
        notes.push(format!("Feeders with no limit (--feeder-limit NAME=KW): {unlimited}"));
    }
    notes
}

/// A missing id becomes `line 7`, and a repeated one `van (line 7)`.
fn name_uniquely(sessions: &mut [Session]) {
    let mut taken = HashSet::new();
    let unnamed: Vec<_> = (sessions.iter_mut())
        .filter_map(|session| {
            (session.id.is_empty() || !taken.insert(session.id.clone())).then_some(session)
        })
        .collect();
    // JSON may have every record on one line.
    let mut copies = 1..;
    for session in unnamed {
        let name = match (session.id.as_str(), session.line.unwrap_or_default()) {
            ("", line) => format!("line {line}"),
            (id, line) => format!("{id} (line {line})"),
        };
        session.id = name.clone();
        while !taken.insert(session.id.clone()) {
            session.id = format!("{name} #{}", copies.next().unwrap_or(0) + 1);
        }
    }
}
