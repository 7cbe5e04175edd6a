//! What is left under each limit from now on, if every charger allowed the most that it may.

use super::fleet::{Connector, Fleet};
use super::schedule::Schedule;
use crate::layout::{Bounds, Fuse};
use crate::units::{Millis, Tenths};

pub(super) struct Timeline {
    /// Of the stretches in which nothing changes. The first is now, and the last has no end. Grants end on
    /// a few round times, so there are few.
    starts: Vec<Millis>,
    /// By stretch and fuse. Below zero where a limit may be passed.
    left: Vec<Vec<Tenths>>,
    /// By charger.
    pub(super) fuses: Vec<Vec<Fuse>>,
}

impl Timeline {
    pub(super) fn new(fleet: &Fleet, bounds: &Bounds) -> Self {
        let mut starts = vec![fleet.now];
        starts.extend(bounds.later.as_ref().map(|later| later.0));
        for connector in fleet.connectors() {
            starts.extend(
                connector.schedules().filter_map(|schedule| schedule.turn(connector.slack())),
            );
        }
        starts.retain(|&start| start >= fleet.now);
        starts.sort_unstable();
        starts.dedup();
        let room = |&start: &Millis| {
            let room = bounds
                .later
                .as_ref()
                .filter(|later| start >= later.0)
                .map_or(&bounds.now, |later| &later.1);
            (0..room.len()).map(|fuse| room.left(fuse)).collect()
        };
        let fuses = fleet
            .layout
            .chargers
            .iter()
            .map(|charger| bounds.now.fuses(&fleet.layout, charger, charger.phases.len()));
        let mut timeline =
            Self { left: starts.iter().map(room).collect(), starts, fuses: fuses.collect() };
        for connector in fleet.connectors() {
            (0..timeline.starts.len()).for_each(|stretch| {
                timeline.take(connector.place, stretch, timeline.counted(&connector, stretch))
            });
        }
        timeline
    }

    /// A car that has not yet followed a cut counts at what it draws.
    fn counted(&self, connector: &Connector, stretch: usize) -> Tenths {
        let drawn = connector.overdrawn().filter(|_| stretch == 0);
        connector.bound(self.starts[stretch]).max(drawn.unwrap_or(0).min(connector.charger.most))
    }

    fn take(&mut self, place: usize, stretch: usize, amps: Tenths) {
        self.fuses[place]
            .iter()
            .for_each(|fuse| self.left[stretch][fuse.index] -= fuse.weight * amps);
    }

    /// Whether a limit of this charger may be passed, now or later.
    pub(super) fn is_overdrawn(&self, place: usize) -> bool {
        self.left.iter().any(|left| self.fuses[place].iter().any(|fuse| left[fuse.index] < 0))
    }

    /// The most that a charger may allow throughout a time.
    fn most(&self, connector: &Connector, from: Millis, to: Millis) -> Tenths {
        let first = self.starts.partition_point(|&start| start <= from).saturating_sub(1);
        let stretches = (first..self.starts.len()).take_while(|&stretch| self.starts[stretch] < to);
        let most = stretches.map(|stretch| {
            let left = self.fuses[connector.place]
                .iter()
                .map(|fuse| self.left[stretch][fuse.index].div_euclid(fuse.weight));
            let (left, start) = (left.min().unwrap_or(0), self.starts[stretch]);
            let end = self.starts.get(stretch + 1).map_or(to, |&next| next.min(to));
            (connector.bound(start) + left).max(connector.reserved(start.max(from), end - 1))
        });
        most.min().unwrap_or(Tenths::MAX)
    }

    /// Lowers a schedule until it adds nothing that there is no room for.
    pub(super) fn fit(&self, connector: &Connector, wanted: Schedule) -> Schedule {
        let or_nothing = |amps: Tenths| if amps < connector.charger.least { 0 } else { amps };
        let most = |from, to| self.most(connector, from, to);
        let Some((until, slack)) = wanted.until.zip(connector.slack()) else {
            return Schedule::steady(or_nothing(wanted.amps.min(most(connector.now, Millis::MAX))));
        };
        // Near the turn, either current may hold.
        let amps = or_nothing(wanted.amps.min(most(connector.now, until + slack)));
        let from = if amps >= wanted.after { until + slack } else { until - slack };
        let after = or_nothing(wanted.after.min(most(from, Millis::MAX)));
        if amps == after { Schedule::steady(amps) } else { Schedule { amps, after, ..wanted } }
    }

    /// Counts a schedule that is about to be sent.
    pub(super) fn add(&mut self, connector: &Connector, schedule: Schedule) {
        let slack = connector.slack();
        if let Some(turn) = schedule.turn(slack).filter(|&turn| turn > connector.now)
            && let Err(at) = self.starts.binary_search(&turn)
        {
            self.starts.insert(at, turn);
            self.left.insert(at, self.left[at - 1].clone());
        }
        for stretch in 0..self.starts.len() {
            let at = self.starts[stretch];
            self.take(
                connector.place,
                stretch,
                (schedule.bound(at, slack) - connector.bound(at)).max(0),
            );
        }
    }
}
