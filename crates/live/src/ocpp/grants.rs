//! Which profile each connector should get next.
//!
//! A connector has a default that never ends, and a transaction has a grant that lapses to it. The defaults
//! of a site may fill its fuses, so a connector that needs less *lends*: its default is 0 for a time that
//! outlasts every grant which is paid from it.

use super::fleet::{Connector, Fleet};
use super::schedule::{LEAST_SLACK, Schedule};
use super::timeline::Timeline;
use crate::layout::Bounds;
use crate::units::{Millis, Tenths};

/// A smaller change is not worth a write, unless a limit needs it.
const NOTABLE: Tenths = 10;
/// A car waits this long for all of its current, before it gets the part that is free.
const PATIENCE: Millis = 1500;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Default,
    Grant,
}

pub(super) struct Grants<'a> {
    timeline: Timeline,
    /// By charger: what the controller wishes, and the default that fits.
    wishes: &'a [Tenths],
    defaults: Vec<Tenths>,
    /// By fuse: whether the wishes need the room of the defaults, and whether some car has too little.
    is_tight: Vec<bool>,
    is_wanted: Vec<bool>,
    /// By fuse: what is left for ever beside the defaults, and how many cars with no leases draw on it.
    spare: Vec<Tenths>,
    sharers: Vec<Tenths>,
    longest_lease: Millis,
    /// In a market, no grant may outlast this.
    allowance_ends: Option<Millis>,
}

impl<'a> Grants<'a> {
    pub(super) fn new(fleet: &Fleet, bounds: &Bounds, wishes: &'a [Tenths]) -> Self {
        let timeline = Timeline::new(fleet, bounds);
        let defaults = defaults(fleet, bounds, &timeline);
        let mut asked = vec![0; bounds.now.len()];
        let mut is_wanted = vec![false; asked.len()];
        let lasting = bounds.later.as_ref().map_or(&bounds.now, |later| &later.1);
        let mut spare: Vec<_> = (0..asked.len()).map(|fuse| lasting.left(fuse)).collect();
        let mut sharers = vec![0; asked.len()];
        for connector in fleet.connectors() {
            let (place, wish) = (connector.place, wishes[connector.place]);
            let kept =
                if connector.is_in_hand() { defaults[place] } else { connector.bound(Millis::MAX) };
            let most = if connector.is_in_hand() {
                wish.max(defaults[place])
            } else {
                connector.highest()
            };
            for fuse in &timeline.fuses[place] {
                asked[fuse.index] += fuse.weight * most;
                spare[fuse.index] -= fuse.weight * kept;
                sharers[fuse.index] += Tenths::from(wish > 0 && has_no_leases(&connector));
                is_wanted[fuse.index] |= is_short(&connector, wish);
            }
        }
        Self {
            is_tight: asked
                .iter()
                .enumerate()
                .map(|(fuse, &asked)| asked > bounds.now.left(fuse))
                .collect(),
            longest_lease: fleet
                .connectors()
                .map(|connector| connector.lease() + connector.slack().unwrap_or(0))
                .max()
                .unwrap_or(0),
            allowance_ends: bounds.later.as_ref().map(|later| later.0),
            timeline,
            wishes,
            defaults,
            is_wanted,
            spare,
            sharers,
        }
    }

    /// The most that a car could be granted with no end, where its charger can be given no other.
    pub(super) fn ceiling(&self, connector: &Connector) -> Option<Tenths> {
        let Connector { place, charger, .. } = *connector;
        let newcomer = Tenths::from(self.wishes[place] == 0);
        let with_spare = |is_shared: bool| {
            let parts = self.timeline.fuses[place].iter().map(|fuse| {
                let sharers = if is_shared { self.sharers[fuse.index] + newcomer } else { 1 };
                self.spare[fuse.index].max(0) / fuse.weight / sharers
            });
            self.defaults[place] + parts.min().unwrap_or(0)
        };
        has_no_leases(connector)
            .then(|| with_spare(true).max(with_spare(false).min(charger.least)))
            .filter(|&ceiling| ceiling < charger.most)
    }

    /// It counts as sent. With `is_urgent`, only what lowers the charger's bound or sets its first default.
    pub(super) fn next(
        &mut self,
        connector: &Connector,
        is_urgent: bool,
    ) -> Option<(Purpose, Schedule)> {
        let lowers =
            |&(_, schedule): &(Purpose, Schedule)| schedule.amps < connector.allowed(connector.now);
        let default = self.default(connector).map(|schedule| (Purpose::Default, schedule));
        let grant = self.grant(connector).map(|schedule| (Purpose::Grant, schedule));
        let next = match connector.record.default.settled() {
            None => default,
            Some(_) if is_urgent => grant.filter(lowers).or(default),
            Some(_) => grant,
        }?;
        self.timeline.add(connector, next.1);
        Some(next)
    }

    fn any_fuse(&self, connector: &Connector, flags: &[bool]) -> bool {
        self.timeline.fuses[connector.place].iter().any(|fuse| flags[fuse.index])
    }

    fn lends(&self, connector: &Connector) -> bool {
        let has_spare = self.wishes[connector.place] < self.defaults[connector.place];
        has_spare
            && connector.can_lend()
            && !connector.is_loose()
            && self.any_fuse(connector, &self.is_tight)
    }

    /// The end of a time below the default.
    fn far_end(&self, connector: &Connector) -> Millis {
        round_end(connector.now, 2 * self.longest_lease + 4 * connector.slack().unwrap_or(0))
    }

    /// Whether a time below the default ends too soon to pay for a new grant.
    fn is_running_out(&self, connector: &Connector, held: Schedule) -> bool {
        let needed = connector.now + self.longest_lease + 2 * connector.slack().unwrap_or(0);
        held.until.is_some_and(|until| until < needed)
    }

    fn default(&self, connector: &Connector) -> Option<Schedule> {
        let (amps, slot) = (self.defaults[connector.place], &connector.record.default);
        let lends = self.lends(connector);
        let wanted = match lends {
            true => Schedule { amps: 0, until: Some(self.far_end(connector)), after: amps },
            false => Schedule::steady(amps),
        };
        let mut fitted = self.timeline.fit(connector, wanted);
        // What it has lent may still be in use.
        if fitted.after < amps && connector.can_lend() {
            let later = self.timeline.fit(
                connector,
                Schedule { amps: 0, until: Some(self.far_end(connector)), after: amps },
            );
            fitted = if later.after > fitted.after { later } else { fitted };
        }
        let is_probe = connector.refuses() && connector.watch.tried.is_none();
        let Some(held) = slot.settled().filter(|_| !is_probe) else { return Some(fitted) };
        let is_worth_raising =
            fitted.after > held.after && fitted.after == amps && connector.has_budget();
        let must_lend = lends && (held.amps > 0 || self.is_running_out(connector, held));
        Some(fitted).filter(|&fitted| {
            fitted != held && (fitted.after < held.after || is_worth_raising || must_lend)
        })
    }

    fn grant(&self, connector: &Connector) -> Option<Schedule> {
        let Connector { now, place, settings, .. } = *connector;
        let slot = &connector
            .record
            .transaction
            .as_ref()
            .filter(|_| connector.point.record.is_cleared)?
            .grant;
        let default = connector.record.default.sure?;
        // Only another try can show that it takes orders again. A cut is tried as it was.
        let tried = connector.watch.tried.filter(|_| connector.refuses());
        let (wish, after) = (self.wishes[place].min(tried.unwrap_or(Tenths::MAX)), default.after);
        let near_end = |slack| {
            self.allowance_ends
                .map_or(Millis::MAX, |end| end - slack)
                .min(round_end(now, connector.lease()))
        };
        let until = connector
            .slack()
            .map(|slack| if wish < after { self.far_end(connector) } else { near_end(slack) });
        let fitted = self.timeline.fit(
            connector,
            Schedule { amps: wish, until: until.filter(|&until| until > now), after },
        );
        if fitted.amps == 0 && !settings.takes_zero {
            return None;
        }
        let held = match slot.settled() {
            _ if tried.is_some() => return Some(fitted),
            Some(held) => held,
            None if slot.all().next().is_none() => default,
            None => return Some(fitted),
        };
        let current =
            if held.until.is_some_and(|until| until <= now) { held.after } else { held.amps };
        let is_needed =
            self.timeline.is_overdrawn(place) || self.any_fuse(connector, &self.is_wanted);
        let is_cut = wish < current && (wish == 0 || current - wish >= NOTABLE || is_needed);
        let is_stuck = held.until.is_some() && connector.slack().is_none()
            || held.after > after.max(fitted.after);
        let has_waited = fitted.amps == wish
            || connector.watch.short_since.is_some_and(|since| connector.tick >= since + PATIENCE);
        let is_raise = fitted.amps >= current + NOTABLE.min(connector.charger.least) && has_waited;
        // What can no longer be paid for is kept until it has almost run out.
        let notice = connector.lease() / if fitted.amps >= current.min(wish) { 4 } else { 16 };
        let notice = notice + connector.slack().map_or(0, |slack| slack - LEAST_SLACK);
        let is_lapsing = held.until.is_some_and(|until| {
            until - now < notice && fitted.until.is_none_or(|new| new > until)
        });
        let is_renewal = match self.lends(connector) {
            true => self.is_running_out(connector, held),
            false => is_lapsing && fitted.amps != held.after,
        };
        let is_mended = held.after < fitted.after && fitted.amps >= current;
        let is_worth_it = connector.has_budget() && (is_raise || is_renewal || is_mended);
        Some(fitted).filter(|&fitted| fitted != held && (is_cut || is_stuck || is_worth_it))
    }
}

fn has_no_leases(connector: &Connector) -> bool {
    connector.is_in_hand() && connector.record.transaction.is_some() && connector.slack().is_none()
}

/// Whether a car has clearly less than it should.
pub(super) fn is_short(connector: &Connector, wish: Tenths) -> bool {
    connector.is_online()
        && wish >= connector.allowed(connector.now) + NOTABLE.min(connector.charger.least)
}

/// From three quarters of a length to all of it, and the same for all that are given at about one time.
fn round_end(now: Millis, length: Millis) -> Millis {
    let unit = (length / 4000).max(1) * 1000;
    (now + length).div_euclid(unit) * unit
}

/// The site file's fallback currents, lowered where they do not fit beside the worst load and the chargers
/// that take no order.
fn defaults(fleet: &Fleet, bounds: &Bounds, timeline: &Timeline) -> Vec<Tenths> {
    let stated = fleet.layout.fallbacks(bounds.later.is_none()).unwrap_or_default();
    let mut left: Vec<_> =
        (0..bounds.at_worst.len()).map(|fuse| bounds.at_worst.left(fuse)).collect();
    let mut asked = vec![0; left.len()];
    for connector in fleet.connectors() {
        for fuse in &timeline.fuses[connector.place] {
            match connector.is_in_hand() {
                true if connector.settings.takes_zero => {
                    asked[fuse.index] += fuse.weight * stated[connector.place]
                }
                _ => left[fuse.index] -= fuse.weight * connector.bound(Millis::MAX),
            }
        }
    }
    let default = |connector: Connector| {
        let stated = stated[connector.place];
        let part = timeline.fuses[connector.place].iter().map(|fuse| {
            match (left[fuse.index], asked[fuse.index]) {
                // It counts in full now, and its default must fit in place of that.
                (left, asked) if connector.is_loose() => {
                    connector.charger.most + (left - asked).div_euclid(fuse.weight)
                }
                (left, asked) if left < asked => {
                    left.max(0) * stated / asked.max(1) / NOTABLE * NOTABLE
                }
                _ => stated,
            }
        });
        match part.fold(stated, Tenths::min) {
            _ if !connector.settings.takes_zero => stated,
            part if part < connector.charger.least => 0,
            part => part,
        }
    };
    fleet.connectors().map(default).collect()
}
