//! One policy on one world.
//!
//! A policy decides at every step, and within a minute of each arrival, departure and full battery. It
//! then hears every car's meter. It knows the tariff of the next days, and nothing else of the future.

use std::sync::atomic::Ordering;

use equipoise_tables::time::{DAY, MINUTE};

use super::world::World;
use crate::control::rules::{equal_shares, in_turn};
use crate::control::{Claim, Controller, Fault, Figures, Session, State};
use crate::layout::Room;
use crate::units::{Millis, Tenths, amps, hours, next_multiple, tenths_above};

const REACTION: Millis = MINUTE;
const READINGS: Millis = 5 * MINUTE;
/// A car leaves part of an offer that is this many times what it draws.
const LEAVES: f64 = 1.15;
/// A car that lacks less is full.
const ROUNDING_KWH: f64 = 1e-9;

/// Who gives the currents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    /// The controller.
    Equipoise,
    /// The same current for all that fit, by arrival.
    EqualShare,
    /// All to whoever leaves first.
    EarliestDeadline,
    /// All to whoever can wait the least.
    LeastLaxity,
    /// Full power from arrival, whatever the limits.
    Uncontrolled,
}

impl Policy {
    /// In the order of a table.
    pub const ALL: [Self; 5] = [
        Self::Equipoise,
        Self::LeastLaxity,
        Self::EarliestDeadline,
        Self::EqualShare,
        Self::Uncontrolled,
    ];

    /// Its key in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Equipoise => "equipoise",
            Self::EqualShare => "equal_share",
            Self::EarliestDeadline => "earliest_deadline",
            Self::LeastLaxity => "least_laxity",
            Self::Uncontrolled => "uncontrolled",
        }
    }
}

/// A car that is plugged in.
struct Car {
    stay: usize,
    charger: usize,
    offer: Tenths,
    is_drawing: bool,
}

/// What a policy has done so far.
#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    /// By stay.
    pub(super) delivered_kwh: Vec<f64>,
    pub(super) starts: Vec<u32>,
    /// By slot: the most of the base load and the chargers together.
    pub(super) peak_kw: Vec<f64>,
    pub(super) cost: f64,
    /// Of each re-plan that needed the solver.
    pub(super) rounds: Vec<u64>,
    /// The re-plans that fell to the safe rule.
    pub(super) failures: usize,
}

/// A replay in progress.
pub struct Simulation<'a> {
    world: &'a World,
    policy: Policy,
    /// It is told everything only if it is the policy.
    pub controller: Controller,
    now: Millis,
    arrived: usize,
    cars: Vec<Car>,
    /// When the controller was last given the tariff.
    priced_at: Option<Millis>,
    pub(super) record: Record,
}

impl<'a> Simulation<'a> {
    /// At the world's start.
    pub fn new(world: &'a World, policy: Policy) -> Self {
        let record = Record {
            delivered_kwh: vec![0.0; world.stays.len()],
            starts: vec![0; world.stays.len()],
            peak_kw: (0..world.slots).map(|slot| world.base_kw(slot)).collect(),
            ..Record::default()
        };
        let controller = Controller::new(world.layout.clone(), State::new(world.start), None);
        Self {
            world,
            policy,
            controller,
            now: world.start,
            arrived: 0,
            cars: Vec::new(),
            priced_at: None,
            record,
        }
    }

    /// To all cars so far.
    pub fn energy_kwh(&self) -> f64 {
        self.record.delivered_kwh.iter().sum()
    }

    /// Plays on to a moment, and tells the controller what has happened by then.
    pub fn run_until(&mut self, end: Millis) {
        self.observe();
        while self.now < end && !self.world.choices.stop.load(Ordering::Relaxed) {
            self.decide();
            let next = self.next_decision().min(end);
            self.charge_until(next);
            self.observe();
        }
    }

    fn lacking_kwh(&self, car: &Car) -> f64 {
        let lacking = self.world.stays[car.stay].need_kwh - self.record.delivered_kwh[car.stay];
        if lacking > ROUNDING_KWH { lacking } else { 0.0 }
    }

    fn kw(&self, car: &Car) -> f64 {
        (amps(car.offer) * self.world.kw_per_amp(car.charger))
            .min(self.world.stays[car.stay].most_kw)
    }

    fn told(&self, car: &Car) -> Figures {
        let (stay, choices) = (&self.world.stays[car.stay], &self.world.choices);
        Figures {
            departure: (!choices.unknown_departures).then_some(stay.time.end),
            // A charger says when its car has stopped taking current, so every policy knows that.
            energy_kwh: (!choices.unknown_needs || self.lacking_kwh(car) == 0.0)
                .then_some(stay.need_kwh),
            delivered_kwh: Some(self.record.delivered_kwh[car.stay]),
            phases: Some(self.world.layout.chargers[car.charger].phases.len()),
        }
    }

    fn observe(&mut self) {
        let (world, now) = (self.world, self.now);
        let gone: Vec<_> =
            self.cars.extract_if(.., |car| world.stays[car.stay].time.end <= now).collect();
        while let Some(stay) = world.stays.get(self.arrived).filter(|stay| stay.time.start <= now) {
            let charger = stay.charger.filter(|_| stay.time.end > now);
            self.cars.extend(charger.map(|charger| Car {
                stay: self.arrived,
                charger,
                offer: 0,
                is_drawing: false,
            }));
            self.arrived += 1;
        }
        if self.policy == Policy::Equipoise {
            self.tell_the_controller(&gone).expect("the world was checked");
        }
    }

    fn tell_the_controller(&mut self, gone: &[Car]) -> Result<(), Fault> {
        let (world, now) = (self.world, self.now);
        let id = |car: &Car| &world.layout.chargers[car.charger].id;
        self.controller.set_time(now);
        gone.iter().try_for_each(|car| self.controller.end_session(id(car)))?;
        for car in &self.cars {
            self.controller.put_session(id(car), self.told(car))?;
        }
        let slot = world.slot(now);
        if world.base_kw.is_some() {
            self.controller.set_load(&world.layout.circuits[0].id, world.base_amps(slot))?;
        }
        if let Some(tariff) =
            world.tariff.as_ref().filter(|_| self.priced_at.is_none_or(|at| now >= at + DAY / 4))
        {
            let known = slot..=world.slot(now + DAY + DAY / 4);
            let mut prices: Vec<_> = known
                .map(|slot| (world.start + slot as Millis * world.step, tariff[slot]))
                .collect();
            prices.dedup_by_key(|price| price.1);
            self.controller.set_prices(prices)?;
            self.priced_at = Some(now);
        }
        Ok(())
    }

    fn decide(&mut self) {
        let (layout, now) = (&self.world.layout, self.now);
        if self.policy == Policy::Equipoise {
            let (rounds, failure) = self.controller.refresh();
            self.record.rounds.extend((rounds > 0).then_some(rounds));
            self.record.failures += usize::from(failure.is_some());
            let mut currents = self.controller.currents();
            currents.sort_unstable();
            self.cars.sort_by_key(|car| car.charger);
            return self
                .cars
                .iter_mut()
                .zip(currents)
                .for_each(|(car, (_, current))| car.offer = current);
        }
        let mut room = Room::new(layout, &self.world.loads(self.world.slot(now)), None);
        let claim = |car: &Car| {
            let stay = &self.world.stays[car.stay];
            let mut claim = Claim::new(
                now,
                layout,
                &room,
                car.charger,
                &Session::new(stay.time.start, self.told(car)),
            );
            // The rules are spared from learning what a car takes.
            claim.usable =
                tenths_above(stay.most_kw / claim.kw_per_amp).clamp(claim.least, claim.most);
            claim
        };
        let claims: Vec<_> = self.cars.iter().map(claim).collect();
        let currents = match self.policy {
            Policy::EqualShare => equal_shares(&claims, &mut room),
            Policy::EarliestDeadline => in_turn(&claims, &mut room, |claim| claim.departure as f64),
            Policy::LeastLaxity => in_turn(&claims, &mut room, |claim| claim.laxity(now)),
            Policy::Equipoise | Policy::Uncontrolled => {
                claims.iter().map(|claim| claim.most).collect()
            }
        };
        self.cars.iter_mut().zip(currents).for_each(|(car, current)| car.offer = current);
    }

    fn next_decision(&self) -> Millis {
        let world = self.world;
        let changes = self.cars.iter().map(|car| {
            let leaves = world.stays[car.stay].time.end;
            let hours =
                Some(self.lacking_kwh(car) / self.kw(car)).filter(|hours| hours.is_normal());
            hours.map_or(leaves, |hours| {
                leaves.min(self.now.saturating_add((hours * 3.6e6).ceil() as Millis))
            })
        });
        let arrival = world.stays.get(self.arrived).map(|stay| stay.time.start);
        let change =
            changes.chain(arrival).min().map_or(Millis::MAX, |at| next_multiple(at - 1, REACTION));
        let slot_end = world.start + next_multiple(self.now - world.start, world.step);
        let has_work = self.cars.iter().any(|car| self.lacking_kwh(car) > 0.0);
        let step = if has_work {
            slot_end.min(next_multiple(self.now, world.layout.step))
        } else {
            next_multiple(self.now, DAY / 2)
        };
        // A meter tells of a car that takes less than it is offered long before the next step.
        let leaves_some = |car: &Car| {
            self.lacking_kwh(car) > 0.0
                && LEAVES * self.kw(car) < amps(car.offer) * world.kw_per_amp(car.charger)
        };
        let reading = (self.policy == Policy::Equipoise && self.cars.iter().any(leaves_some))
            .then_some(self.now + READINGS);
        change.min(step).min(reading.unwrap_or(step))
    }

    fn charge_until(&mut self, until: Millis) {
        let (world, now) = (self.world, self.now);
        let slot = world.slot(now);
        let mut total_kw = world.base_kw(slot);
        for at in 0..self.cars.len() {
            let car = &self.cars[at];
            let kw = self.kw(car);
            let length = hours(until.min(world.stays[car.stay].time.end) - now);
            let kwh = self.lacking_kwh(car).min(kw * length);
            self.record.delivered_kwh[car.stay] += kwh;
            self.record.starts[car.stay] += u32::from(kwh > 0.0 && !car.is_drawing);
            self.record.cost += kwh * world.tariff.as_ref().map_or(0.0, |tariff| tariff[slot]);
            total_kw += if kwh > 0.0 { kw } else { 0.0 };
            self.cars[at].is_drawing = kwh > 0.0;
        }
        self.record.peak_kw[slot] = self.record.peak_kw[slot].max(total_kw);
        self.now = until;
    }
}
