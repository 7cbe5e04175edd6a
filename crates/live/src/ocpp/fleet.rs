//! A site's charge points and connectors, and what each may allow.

use std::collections::BTreeMap;
use std::sync::Arc;

use equipoise_tables::time::{DAY, MINUTE};
use equipoise_tables::wording::quoted;

use super::link::{Link, Request, Watch};
use super::records::{ConnectorRecord, PointRecord, Records};
use super::schedule::{LEAST_SLACK, Schedule, Slot};
use crate::layout::{Charger, Layout, Ocpp};
use crate::units::{Millis, Tenths};

/// A car has 5 s to follow a lower limit. Its meter gets as long again.
pub(super) const FOLLOWING: Millis = 10_000;
/// A reading from before a profile counts for so long after it, unless a newer one comes.
const OLD_READING: Millis = 3000;
const READING_LIFE: Millis = 2 * MINUTE;
/// One refusal may be of a transaction that the charger had not yet heard the number of.
const MOST_FAILURES: u32 = 1;

pub(super) struct Point {
    pub(super) id: String,
    pub(super) password: Option<Vec<u8>>,
    /// The place of each connector's charger, by its number.
    pub(super) places: BTreeMap<usize, usize>,
    pub(super) link: Option<Link>,
    pub(super) record: PointRecord,
}

pub(super) struct Fleet {
    pub(super) layout: Arc<Layout>,
    pub(super) points: Vec<Point>,
    /// For each charger, its point and its watch.
    pub(super) owners: Vec<usize>,
    pub(super) watches: Vec<Watch>,
    pub(super) last_transaction: i64,
    /// The site's time, and the ticks.
    pub(super) now: Millis,
    pub(super) tick: Millis,
    /// Whether the records have changed in a way that must be stored before anyone hears of it.
    pub(super) must_store: bool,
    /// For the log, each with its charge point.
    pub(super) notes: Vec<(usize, String)>,
}

/// One charger, to look at.
#[derive(Clone, Copy)]
pub(super) struct Connector<'a> {
    pub(super) place: usize,
    pub(super) charger: &'a Charger,
    pub(super) settings: &'a Ocpp,
    pub(super) point: &'a Point,
    pub(super) record: &'a ConnectorRecord,
    pub(super) watch: &'a Watch,
    pub(super) now: Millis,
    pub(super) tick: Millis,
}

impl Point {
    /// Once the next transaction has begun, one would clear that one's grant.
    pub(super) fn forget_idle_revocations(&mut self) {
        let is_idle = |duty: &Request| matches!(duty, Request::Revoke(number) if self.record.connectors.get(number).is_some_and(|record| record.orphan.is_none()));
        self.link.iter_mut().for_each(|link| link.duties.retain(|duty| !is_idle(duty)));
    }
}

impl Fleet {
    pub(super) fn new(layout: Arc<Layout>, records: &Records) -> Result<Self, String> {
        let mut points = Vec::<Point>::new();
        let mut by_id = BTreeMap::new();
        let mut owners = Vec::new();
        for (place, charger) in layout.chargers.iter().enumerate() {
            let id = charger.ocpp.id.as_ref().unwrap_or(&charger.id);
            let owner = *by_id.entry(id).or_insert(points.len());
            if owner == points.len() {
                let record = records.points.get(id).cloned().unwrap_or_default();
                points.push(Point {
                    id: id.clone(),
                    password: None,
                    places: BTreeMap::new(),
                    link: None,
                    record,
                });
            }
            let point = &mut points[owner];
            let refuse = |cause: &str| {
                Err(format!("charger {}: charge point {} {cause}", quoted(&charger.id), quoted(id)))
            };
            if point.places.insert(charger.ocpp.connector, place).is_some() {
                return refuse("has that connector twice; give each its own ocpp.connector");
            }
            if let Some(password) = &charger.ocpp.password
                && *point.password.get_or_insert(password.0.clone()) != password.0
            {
                return refuse("has two passwords");
            }
            if !charger.ocpp.takes_zero && charger.fallback.unwrap_or(0) == 0 {
                return refuse("takes no zero, so it needs fallback_amps above 0");
            }
            point.record.connectors.entry(charger.ocpp.connector).or_default();
            owners.push(owner);
        }
        for Point { places, record, .. } in &mut points {
            let dropped =
                record.connectors.extract_if(.., |number, _| !places.contains_key(number));
            record.unlisted.extend(dropped.map(|(number, _)| (number, false)));
            record.unlisted.retain(|number, _| !places.contains_key(number));
        }
        let watches = vec![Watch::default(); owners.len()];
        Ok(Self {
            layout,
            points,
            owners,
            watches,
            last_transaction: records.last_transaction,
            now: 0,
            tick: 0,
            must_store: false,
            notes: Vec::new(),
        })
    }

    pub(super) fn records(&self) -> Records {
        let points = self.points.iter().map(|point| (point.id.clone(), point.record.clone()));
        Records { last_transaction: self.last_transaction, points: points.collect() }
    }

    pub(super) fn connector(&self, place: usize) -> Connector<'_> {
        let (charger, point) = (&self.layout.chargers[place], &self.points[self.owners[place]]);
        let record = &point.record.connectors[&charger.ocpp.connector];
        Connector {
            place,
            charger,
            settings: &charger.ocpp,
            point,
            record,
            watch: &self.watches[place],
            now: self.now,
            tick: self.tick,
        }
    }

    pub(super) fn connectors(&self) -> impl Iterator<Item = Connector<'_>> {
        (0..self.owners.len()).map(|place| self.connector(place))
    }

    /// To change it, which must then be stored.
    pub(super) fn record(&mut self, place: usize) -> &mut ConnectorRecord {
        self.must_store = true;
        let number = self.layout.chargers[place].ocpp.connector;
        self.points[self.owners[place]].record.connectors.entry(number).or_default()
    }

    /// Its profiles are sent again.
    pub(super) fn doubt_the_profiles(&mut self, place: usize) {
        let forgets = !self.connector(place).settings.keeps_profiles;
        let record = self.record(place);
        record.default.is_stale = true;
        record.default.sure.take_if(|_| forgets);
        record.transaction.iter_mut().for_each(|open| open.grant.is_stale = true);
    }

    pub(super) fn places(&self, point: usize) -> Vec<usize> {
        self.points[point].places.values().copied().collect()
    }
}

impl Connector<'_> {
    pub(super) fn is_online(&self) -> bool {
        self.point.link.is_some()
    }

    pub(super) fn refuses(&self) -> bool {
        self.watch.failures > MOST_FAILURES
    }

    /// The tick of its last profile, or of its connection.
    pub(super) fn told(&self) -> Millis {
        self.watch.accepted.max(self.point.link.as_ref().map_or(self.tick, |link| link.opened))
    }

    /// A shorter one might be over on a fast clock before it is renewed.
    pub(super) fn lease(&self) -> Millis {
        self.settings.lease.max(4 * self.slack().unwrap_or(0))
    }

    /// Whether it will do what it is told next.
    pub(super) fn is_in_hand(&self) -> bool {
        self.is_online() && !self.refuses() && !self.is_loose()
    }

    /// Whether nothing but its hardware is known to limit it.
    pub(super) fn is_loose(&self) -> bool {
        let may_have_forgotten = !self.settings.keeps_profiles && !self.is_online();
        let has_default = self.point.record.is_cleared && self.record.default.sure.is_some();
        !self.settings.obeys || self.record.ignores || may_have_forgotten || !has_default
    }

    /// How far off the turn of its schedules may be, if that is known.
    pub(super) fn slack(&self) -> Option<Millis> {
        if !self.settings.leases_lapse {
            return None;
        }
        if self.settings.is_relative {
            return self.record.transaction.as_ref()?.started.map(|_| LEAST_SLACK);
        }
        self.point.record.clock.slack()
    }

    /// Whether its default can be lowered for a time, so that others may use that room.
    pub(super) fn can_lend(&self) -> bool {
        let has_periods = !self.point.record.has_one_period && !self.settings.is_relative;
        has_periods && self.slack().is_some() && self.settings.takes_zero && self.has_budget()
    }

    pub(super) fn writes(&self) -> f64 {
        let (writes, at) = self.record.writes;
        (writes - self.settings.writes_a_day * (self.now - at).max(0) as f64 / DAY as f64).max(0.0)
    }

    /// Half of a day's writes may come at once. A cut needs no budget.
    pub(super) fn has_budget(&self) -> bool {
        self.writes() < self.settings.writes_a_day / 2.0
    }

    /// Every profile that it may hold.
    pub(super) fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        let ConnectorRecord { default, transaction, orphan, .. } = self.record;
        let grants = transaction.iter().map(|open| &open.grant).chain(orphan);
        default.all().chain(grants.flat_map(Slot::all))
    }

    /// The most that it may allow at a moment. Its default counts too, since another car may come unseen.
    pub(super) fn bound(&self, at: Millis) -> Tenths {
        let slack = self.slack();
        let highest = self.schedules().map(|schedule| schedule.bound(at, slack)).max();
        highest.filter(|_| !self.is_loose()).unwrap_or(Tenths::MAX).min(self.charger.most)
    }

    /// The room that all others have had to leave it throughout a time. Doubt raises its bound, not this.
    pub(super) fn reserved(&self, first: Millis, last: Millis) -> Tenths {
        let grant = self.record.transaction.as_ref().and_then(|open| open.grant.sure);
        let accepted = self.record.default.sure.into_iter().chain(grant);
        let least = self.charger.fallback.filter(|_| !self.settings.takes_zero).unwrap_or(0);
        let slack = Some(LEAST_SLACK);
        let lowest = accepted.map(|held| held.bound(first, slack).min(held.bound(last, slack)));
        lowest.fold(least, Tenths::max)
    }

    /// The most that it may allow from now on.
    pub(super) fn highest(&self) -> Tenths {
        self.bound(self.now).max(self.bound(Millis::MAX))
    }

    /// The most that its present car has been allowed at a moment.
    pub(super) fn allowed(&self, at: Millis) -> Tenths {
        let grant = self
            .record
            .transaction
            .as_ref()
            .map(|open| &open.grant)
            .filter(|grant| grant.sure.is_some() && !grant.is_stale);
        let bound = |schedule: &Schedule| schedule.bound(at, self.slack());
        let highest = grant.map_or_else(
            || self.schedules().map(bound).max(),
            |grant| grant.all().map(bound).max(),
        );
        highest.unwrap_or(Tenths::MAX).min(self.charger.most)
    }

    /// What its meter last showed, while that may still be so.
    pub(super) fn drawn(&self) -> Option<Tenths> {
        let (amps, at) = self.watch.reading?;
        let end = if at < self.watch.accepted {
            self.watch.accepted + OLD_READING
        } else {
            at + READING_LIFE
        };
        (self.tick < end).then_some(amps)
    }

    /// The same, if it is more than a meter's error above what the car is allowed.
    pub(super) fn overdrawn(&self) -> Option<Tenths> {
        let allowed = self.allowed(self.now - FOLLOWING);
        self.drawn().filter(|&drawn| drawn > allowed + allowed / 20 + 10)
    }
}
