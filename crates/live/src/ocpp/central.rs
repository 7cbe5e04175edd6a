//! Takes the events of the connections, and gives the frames to send.

use std::sync::Arc;

use serde_json::{Value, json};

use super::answers::Answer;
use super::calls::overloaded;
use super::fleet::Fleet;
use super::grants::{Grants, is_short};
use super::link::{Link, Watch};
use super::tethers::tether;
use crate::control::Controller;
use crate::layout::Bounds;
use crate::units::{Millis, Tenths};

const ANSWER_TIME: Millis = 10_000;
/// Each energy calls for a new plan, so they are passed on together.
const ENERGY_INTERVAL: Millis = 5000;
const LONGEST_ID: usize = 36;

/// What happened at a charge point, which is named by its place among [`Central::points`].
pub enum Event {
    /// It takes the place of any earlier connection.
    Opened(usize),
    /// The text of one message.
    Frame(usize, String),
    /// Its connection has ended.
    Closed(usize),
}

/// What to do on a connection.
#[derive(Debug)]
pub enum Order {
    /// The text of one message.
    Send(usize, String),
    /// For this reason. No event need follow.
    Close(usize, &'static str),
    /// What its operator should know.
    Log(usize, String),
}

/// A central system that drives a [`Controller`].
pub struct Central {
    fleet: Fleet,
    calls: u64,
    told_energies: Millis,
}

impl Central {
    /// Every charger is offline at first, and counts at what the controller's state says it may hold.
    pub fn new(controller: &mut Controller) -> Result<Self, String> {
        let mut fleet = Fleet::new(Arc::clone(controller.layout()), controller.records())?;
        fleet.now = controller.time();
        controller.set_tethers(fleet.connectors().map(|connector| tether(&connector)).collect());
        Ok(Self { fleet, calls: 0, told_energies: 0 })
    }

    /// Each identity, with its password.
    pub fn points(&self) -> impl Iterator<Item = (&str, Option<&[u8]>)> {
        self.fleet.points.iter().map(|point| (point.id.as_str(), point.password.as_deref()))
    }

    /// Call it with what has come, and ten times a second. `tick` is of a clock that is never set. If it
    /// gives `true`, the controller's state must be on disk before any order is carried out.
    pub fn step(
        &mut self,
        controller: &mut Controller,
        tick: Millis,
        events: Vec<Event>,
    ) -> (Vec<Order>, bool) {
        self.fleet.now = controller.time();
        self.fleet.tick = tick;
        let mut orders = Vec::new();
        for event in events {
            match event {
                Event::Opened(point) => {
                    orders.retain(|order| !matches!(order, Order::Send(to, _) | Order::Close(to, _) if *to == point));
                    self.open(point);
                }
                Event::Frame(point, text) => orders.extend(self.read(controller, point, &text)),
                Event::Closed(point) => self.close(point),
            }
        }
        self.give_up_on_the_late();
        let are_energies_due = tick - self.told_energies >= ENERGY_INTERVAL;
        self.told_energies = if are_energies_due { tick } else { self.told_energies };
        self.fleet.tell(controller, are_energies_due);
        self.fleet.tell_of_the_idle(controller);
        self.tie(controller);
        let wishes = self.wishes(controller);
        self.call(&controller.bounds(), &wishes, &mut orders);
        orders.extend(self.fleet.notes.drain(..).map(|(point, text)| Order::Log(point, text)));
        let must_store = std::mem::take(&mut self.fleet.must_store);
        if must_store || are_energies_due {
            *controller.records() = self.fleet.records();
        }
        (orders, must_store)
    }

    /// Tells the controller how far each charger is in hand, and the log when one slips.
    fn tie(&mut self, controller: &mut Controller) {
        let tethers: Vec<_> = self.fleet.connectors().map(|connector| tether(&connector)).collect();
        for (place, (new, old)) in tethers.iter().zip(controller.tethers()).enumerate() {
            let is_news = new.state != old.state || old.note.is_none();
            let is_plain = ["offline", "starting"].contains(&new.state);
            if let Some(note) = new.note.as_ref().filter(|_| is_news && !is_plain) {
                let number = self.fleet.layout.chargers[place].ocpp.connector;
                self.fleet
                    .notes
                    .push((self.fleet.owners[place], format!("connector {number}: {note}")));
            }
        }
        controller.set_tethers(tethers);
    }

    fn open(&mut self, point: usize) {
        self.close(point);
        self.fleet.points[point].link = Some(Link { opened: self.fleet.tick, ..Link::default() });
        // It may have been restarted, and not say so.
        for place in self.fleet.places(point) {
            let connector = self.fleet.connector(place);
            if connector.has_budget() || !connector.settings.keeps_profiles {
                self.fleet.doubt_the_profiles(place);
            }
        }
    }

    fn close(&mut self, point: usize) {
        let Some(link) = self.fleet.points[point].link.take() else { return };
        for place in self.fleet.places(point) {
            self.fleet.watches[place] = Watch::default();
            let connector = self.fleet.connector(place);
            if !connector.settings.keeps_profiles
                || (link.has_booted && connector.record.default.is_stale)
            {
                self.fleet.record(place).default.sure = None;
            }
        }
    }

    fn read(&mut self, controller: &mut Controller, point: usize, text: &str) -> Option<Order> {
        let link = self.fleet.points[point].link.as_mut()?;
        let frame: Value = serde_json::from_str(text).unwrap_or_default();
        let (Some(kind), Some(id)) =
            (frame[0].as_u64(), frame[1].as_str().filter(|id| id.len() <= 2 * LONGEST_ID))
        else {
            self.close(point);
            return Some(Order::Close(point, "it sent a frame that is not one of OCPP"));
        };
        if kind == 2 {
            let reply = match self.fleet.answer(
                controller,
                point,
                frame[2].as_str().unwrap_or_default(),
                &frame[3],
            ) {
                Ok(payload) => json!([3, id, payload]),
                Err((code, text)) => json!([4, id, code, text, {}]),
            };
            return Some(Order::Send(point, reply.to_string()));
        }
        let (_, request, _) =
            link.pending.take_if(|pending| pending.0 == id && matches!(kind, 3 | 4))?;
        self.fleet.answered(
            point,
            request,
            if kind == 3 { Answer::Result(&frame[2]) } else { Answer::Error(&frame[2]) },
        );
        None
    }

    fn give_up_on_the_late(&mut self) {
        let tick = self.fleet.tick;
        for point in 0..self.fleet.points.len() {
            let link = self.fleet.points[point].link.as_mut();
            if let Some((_, request, _)) = link
                .and_then(|link| link.pending.take_if(|pending| tick >= pending.2 + ANSWER_TIME))
            {
                self.fleet.answered(point, request, Answer::None);
            }
        }
    }

    /// The controller's currents, by charger.
    fn wishes(&mut self, controller: &mut Controller) -> Vec<Tenths> {
        let mut wishes = vec![0; self.fleet.watches.len()];
        controller.currents().into_iter().for_each(|(place, current)| wishes[place] = current);
        for (place, wish) in wishes.iter_mut().enumerate() {
            let connector = self.fleet.connector(place);
            if !connector.settings.takes_zero {
                *wish = connector.charger.fallback.unwrap_or(0).max(*wish);
            }
            let since = connector.watch.short_since.or(Some(connector.tick));
            self.fleet.watches[place].short_since = since.filter(|_| is_short(&connector, *wish));
        }
        wishes
    }

    /// One call to each charge point that has none open.
    fn call(&mut self, bounds: &Bounds, wishes: &[Tenths], orders: &mut Vec<Order>) {
        let mut grants = Grants::new(&self.fleet, bounds, wishes);
        let overloaded = overloaded(&self.fleet, bounds);
        for place in 0..wishes.len() {
            self.fleet.watches[place].ceiling = grants.ceiling(&self.fleet.connector(place));
        }
        for point in 0..self.fleet.points.len() {
            let Some((request, (action, payload))) =
                self.fleet.next_call(point, &mut grants, &overloaded)
            else {
                continue;
            };
            self.calls += 1;
            let id = format!("{}-{}", self.fleet.now, self.calls);
            orders.push(Order::Send(point, json!([2, id, action, payload]).to_string()));
            self.fleet.points[point].link.iter_mut().for_each(|link| {
                link.pending = Some((id.clone(), request.clone(), self.fleet.tick))
            });
        }
    }
}
