//! Takes the events of the connections, and gives the frames to send.

use std::sync::Arc;

use equipoise_tables::time::MINUTE;
use serde_json::{Value, json};

use super::answers::Answer;
use super::fleet::{Connector, FOLLOWING, Fleet};
use super::grants::{Grants, Purpose, is_short};
use super::link::{Link, Request, Watch};
use super::outbound;
use super::tethers::tether;
use crate::control::Controller;
use crate::layout::Bounds;
use crate::units::{Millis, Tenths};

const ANSWER_TIME: Millis = 10_000;
/// A charger is given this long to begin with its boot, as most do.
const BOOT_TIME: Millis = 1000;
/// Each energy calls for a new plan, so they are passed on together.
const ENERGY_INTERVAL: Millis = 5000;
const ASKING_INTERVAL: Millis = 1000;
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
                    orders.retain(|(Order::Send(to, _) | Order::Close(to, _))| *to != point);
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
        controller
            .set_tethers(self.fleet.connectors().map(|connector| tether(&connector)).collect());
        let wishes = self.wishes(controller);
        self.call(&controller.bounds(), &wishes, &mut orders);
        let must_store = std::mem::take(&mut self.fleet.must_store);
        if must_store || are_energies_due {
            *controller.records() = self.fleet.records();
        }
        (orders, must_store)
    }

    fn open(&mut self, point: usize) {
        self.close(point);
        self.fleet.points[point].link = Some(Link::new(self.fleet.tick));
        // It may have been restarted, and not say so.
        for place in self.fleet.places(point) {
            let record = self.fleet.record(place);
            record.default.is_stale = true;
            record.transaction.iter_mut().for_each(|open| open.grant.is_stale = true);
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
            if kind == 3 { Answer::Result(&frame[2]) } else { Answer::Error },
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
        for point in 0..self.fleet.points.len() {
            let Some((request, (action, payload))) =
                self.next_call(point, &mut grants, &overloaded)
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

    fn next_call(
        &mut self,
        point: usize,
        grants: &mut Grants,
        overloaded: &[bool],
    ) -> Option<(Request, (&'static str, Value))> {
        let link = self.fleet.points[point].link.as_ref().filter(|link| link.pending.is_none())?;
        let takes_watts = self.fleet.points[point].record.takes_watts;
        let plain = |request: Request| (request.clone(), outbound::plain(&request, takes_watts));
        if !link.is_known {
            let may_begin = link.has_booted || self.fleet.tick >= link.opened + BOOT_TIME;
            return may_begin.then(|| plain(Request::Configuration));
        }
        (self.profile(point, grants, true))
            .or_else(|| self.fleet.points[point].link.as_mut()?.duties.pop_front().map(plain))
            .or_else(|| self.watch_over(point, overloaded).map(plain))
            .or_else(|| self.profile(point, grants, false))
            .or_else(|| self.fleet.points[point].link.as_mut()?.chores.pop_front().map(plain))
    }

    fn profile(
        &mut self,
        point: usize,
        grants: &mut Grants,
        is_urgent: bool,
    ) -> Option<(Request, (&'static str, Value))> {
        let fleet = &mut self.fleet;
        let mut ready = fleet.points[point]
            .places
            .values()
            .map(|&place| fleet.connector(place))
            .filter(|connector| fleet.tick >= connector.watch.ready);
        let (connector, (purpose, schedule)) =
            ready.find_map(|connector| Some((connector, grants.next(&connector, is_urgent)?)))?;
        let transaction = connector
            .record
            .transaction
            .as_ref()
            .map(|open| open.id)
            .filter(|_| purpose == Purpose::Grant);
        let call = outbound::profile(&connector, fleet.layout.volts, transaction, schedule);
        let (place, writes) = (connector.place, (connector.writes() + 1.0, fleet.now));
        let record = fleet.record(place);
        record.writes = writes;
        match record.transaction.as_mut().filter(|_| transaction.is_some()) {
            Some(open) => open.grant.sent(schedule),
            None => record.default.sent(schedule),
        }
        Some((
            transaction.map_or(Request::Default(place), |transaction| Request::Grant {
                place,
                transaction,
            }),
            call,
        ))
    }

    /// Asks for the reading that shows a drop, or stops a car that nothing else holds under a fuse.
    fn watch_over(&mut self, point: usize, overloaded: &[bool]) -> Option<Request> {
        let tick = self.fleet.tick;
        let is_due =
            |last: Option<Millis>, interval| last.is_none_or(|last| tick >= last + interval);
        self.fleet.places(point).into_iter().find_map(|place| {
            let connector = self.fleet.connector(place);
            let Connector { watch, record, settings, .. } = connector;
            let cannot_be_cut = connector.refuses() || record.ignores || !settings.takes_zero;
            if let Some(open) = record
                .transaction
                .as_ref()
                .filter(|_| cannot_be_cut && overloaded[place] && is_due(watch.stopped, MINUTE))
            {
                let request = Request::Stop(open.id);
                self.fleet.watches[place].stopped = Some(tick);
                return Some(request);
            }
            let is_following = tick < watch.accepted + FOLLOWING + 2 * ASKING_INTERVAL;
            let request = Request::Trigger("MeterValues", Some(settings.connector));
            (is_following
                && connector.overdrawn().is_some()
                && is_due(watch.asked, ASKING_INTERVAL))
            .then(|| {
                self.fleet.watches[place].asked = Some(tick);
                request
            })
        })
    }
}

/// By charger: whether it draws on a fuse that the cars which cannot be cut really overload.
fn overloaded(fleet: &Fleet, bounds: &Bounds) -> Vec<bool> {
    let fuses = |connector: &Connector| {
        bounds.now.fuses(&fleet.layout, connector.charger, connector.charger.phases.len())
    };
    let drawn = |connector: &Connector| {
        let cannot_be_cut = connector.refuses() || connector.record.ignores;
        let least = if connector.settings.takes_zero { 0 } else { connector.charger.least };
        connector
            .drawn()
            .map(|drawn| if cannot_be_cut { drawn } else { drawn.min(least) })
            .filter(|&drawn| drawn > 0)
    };
    let mut carried = vec![0; bounds.now.len()];
    for (connector, drawn) in
        fleet.connectors().filter_map(|connector| Some((connector, drawn(&connector)?)))
    {
        fuses(&connector).iter().for_each(|fuse| carried[fuse.index] += fuse.weight * drawn);
    }
    let is_over = |connector: Connector| {
        drawn(&connector).is_some()
            && fuses(&connector)
                .iter()
                .any(|fuse| carried[fuse.index] > bounds.now.left(fuse.index))
    };
    fleet.connectors().map(is_over).collect()
}
