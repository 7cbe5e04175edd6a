//! What a site has promised and been granted, and so what it may use at any moment.

use serde::{Deserialize, Serialize};

use super::terms::Membership;
use super::timetable::Timetable;
use crate::units::{Millis, next_multiple};

/// A site's standing in a market.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ledger {
    /// Of the periods that have not long ended.
    entries: Vec<Entry>,
    /// How far setpoints have been given out. A clock that is set back must not open that time again.
    given_until: Millis,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    start: Millis,
    end: Millis,
    /// Of the coordinator.
    run: u64,
    kw: f64,
    is_committed: bool,
}

/// What a site's chargers may have at one moment.
#[derive(Clone, Copy, Debug)]
pub struct Holding {
    /// All of them together.
    pub kw: f64,
    /// How long currents within that stay safe, whatever is promised later.
    pub valid_until: Millis,
    /// Whether the present period was committed.
    pub(crate) is_cleared: bool,
    /// When `kw` may next change by itself.
    pub(crate) changes_at: Millis,
}

impl Ledger {
    /// Promises to stay under `kw` and the fallback share in the period from `start`. A coordinator asks
    /// again only for a round that it has not committed, so its own promise may be replaced.
    pub fn promise(
        &mut self,
        timetable: Timetable,
        now: Millis,
        start: Millis,
        run: u64,
        kw: f64,
    ) -> Result<(), String> {
        if now >= timetable.closes(start) || self.given_until > start {
            return Err("the market for that period has closed".into());
        }
        let end = start + timetable.period;
        let is_replaced = |entry: &Entry| {
            (entry.start, entry.end, entry.run, entry.is_committed) == (start, end, run, false)
        };
        if self
            .entries
            .iter()
            .any(|entry| entry.start < end && start < entry.end && !is_replaced(entry))
        {
            return Err("this site has made its promise for that period".into());
        }
        self.entries.retain(|entry| entry.start != start && entry.end + timetable.period > now);
        self.entries.push(Entry { start, end, run, kw, is_committed: false });
        Ok(())
    }

    /// Every site of the run has promised, so this one may use its allowance, which it gives.
    pub fn commit(&mut self, start: Millis) -> Option<f64> {
        let entry = self.entries.iter_mut().find(|entry| entry.start == start)?;
        entry.is_committed = true;
        Some(entry.kw)
    }

    /// For setpoints that are given out now.
    pub fn give_out(&mut self, membership: &Membership, now: Millis) -> Holding {
        let holding = self.holding(membership, now);
        // A clock that was further ahead was simply wrong, and must not close every market to come.
        let is_plausible =
            self.given_until <= holding.valid_until + membership.grid.timetable.period;
        self.given_until =
            holding.valid_until.max(if is_plausible { self.given_until } else { Millis::MIN });
        holding
    }

    /// It lowers before a period begins and raises after, by a beat, since clocks differ.
    pub(crate) fn holding(&self, membership: &Membership, now: Millis) -> Holding {
        let timetable = membership.grid.timetable;
        let (period, beat) = (timetable.period, timetable.beat());
        let notice = -timetable.closes(0);
        let of_period = |at: Millis| {
            let entries =
                self.entries.iter().filter(|entry| (entry.start..entry.end).contains(&at));
            let held = entries.map(|entry| {
                if entry.is_committed { entry.kw } else { entry.kw.min(membership.fallback_kw) }
            });
            held.reduce(f64::min).unwrap_or(membership.fallback_kw)
        };
        // An entry may be from before a restart with another period.
        let edges = || self.entries.iter().flat_map(|entry| [entry.start, entry.end]);
        let next_edge = |after: Millis| {
            edges().filter(|&edge| edge > after).fold(next_multiple(after, period), Millis::min)
        };
        let near = now - beat..=now + notice;
        let unsettled = next_edge(now + notice);
        Holding {
            kw: edges()
                .filter(|edge| near.contains(edge))
                .map(of_period)
                .fold(of_period(now - beat), f64::min),
            is_cleared: self
                .entries
                .iter()
                .any(|entry| entry.is_committed && (entry.start..entry.end).contains(&now)),
            changes_at: timetable.closes(unsettled).min(next_edge(now - beat) + beat),
            valid_until: unsettled - beat,
        }
    }
}
