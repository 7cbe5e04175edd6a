//! What a site has promised and been granted, and so what it may use at any moment.

use serde::{Deserialize, Serialize};

use super::terms::Membership;
use super::timetable::Timetable;
use crate::units::{Millis, next_multiple};

/// The periods that have not long ended.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ledger(Vec<Entry>);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    start: Millis,
    end: Millis,
    /// Of the coordinator.
    run: u64,
    kw: f64,
    is_committed: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Holding {
    pub(crate) kw: f64,
    /// Whether the present period was committed.
    pub(crate) is_cleared: bool,
    /// When `kw` may next change by itself.
    pub(crate) changes_at: Millis,
    /// How long currents within `kw` stay safe, whatever is promised later.
    pub(crate) valid_until: Millis,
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
        if now >= timetable.closes(start) {
            return Err("the market for that period has closed".into());
        }
        if self
            .0
            .iter()
            .any(|entry| entry.start == start && (entry.run != run || entry.is_committed))
        {
            return Err("this site has made its promise for that period".into());
        }
        let end = start + timetable.period;
        self.0.retain(|entry| entry.start != start && entry.end + timetable.period > now);
        self.0.push(Entry { start, end, run, kw, is_committed: false });
        Ok(())
    }

    /// Every site of the run has promised, so this one may use its allowance, which it gives.
    pub fn commit(&mut self, start: Millis) -> Option<f64> {
        let entry = self.0.iter_mut().find(|entry| entry.start == start)?;
        entry.is_committed = true;
        Some(entry.kw)
    }

    /// The kW that the site's chargers may have at a moment, and until when currents within that are safe.
    pub fn allowance(&self, membership: &Membership, now: Millis) -> (f64, Millis) {
        let holding = self.holding(membership, now);
        (holding.kw, holding.valid_until)
    }

    /// It lowers before a period begins and raises after, by a beat, since clocks differ.
    pub(crate) fn holding(&self, membership: &Membership, now: Millis) -> Holding {
        let timetable = membership.grid.timetable;
        let (period, beat) = (timetable.period, timetable.beat());
        let notice = -timetable.closes(0);
        let of_period = |at: Millis| {
            let entries = self.0.iter().filter(|entry| (entry.start..entry.end).contains(&at));
            let held = entries.map(|entry| {
                if entry.is_committed { entry.kw } else { entry.kw.min(membership.fallback_kw) }
            });
            held.reduce(f64::min).unwrap_or(membership.fallback_kw)
        };
        let unsettled = next_multiple(now + notice, period);
        Holding {
            kw: of_period(now - beat).min(of_period(now + notice)),
            is_cleared: self
                .0
                .iter()
                .any(|entry| entry.is_committed && (entry.start..entry.end).contains(&now)),
            changes_at: timetable.closes(unsettled).min(next_multiple(now - beat, period) + beat),
            valid_until: unsettled - beat,
        }
    }
}
