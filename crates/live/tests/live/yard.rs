//! A central system among simulated chargers.
//!
//! The invariant: after every message, what the chargers would allow if nothing more were heard stays within
//! the fuse at every later instant.

use equipoise_live::{Central, Controller, Event, Figures, Millis, Order, State};
use serde_json::{Value, json};

use crate::chargers::{Charger, Quirks};
use crate::support::{HOUR, NOON, controller, row};

pub(crate) const SECOND: Millis = 1000;

pub(crate) struct Yard {
    pub(crate) controller: Controller,
    central: Central,
    /// What is on disk.
    stored: State,
    pub(crate) chargers: Vec<Charger>,
    events: Vec<Event>,
    pub(crate) log: Vec<String>,
    pub(crate) now: Millis,
    /// What the invariant is checked against, once every charger has been set up.
    pub(crate) fuse: Option<f64>,
}

impl Yard {
    pub(crate) fn new(amps: f64, quirks: &[Quirks], change: impl FnOnce(&mut Value)) -> Self {
        let mut site = row(amps, quirks.len(), &["L1", "L2", "L3"]);
        change(&mut site);
        let mut controller = controller(&site);
        let chargers = quirks.iter().map(|&quirks| {
            let mut charger = Charger::default();
            charger.quirks = quirks;
            charger
        });
        let mut yard = Self {
            central: Central::new(&mut controller).unwrap(),
            stored: controller.state().clone(),
            controller,
            chargers: chargers.collect(),
            events: Vec::new(),
            log: Vec::new(),
            now: NOON,
            fuse: None,
        };
        (0..quirks.len()).for_each(|at| yard.connect(at, true));
        yard.run(10 * SECOND);
        yard.fuse = Some(amps);
        yard
    }

    pub(crate) fn connect(&mut self, at: usize, boots: bool) {
        self.chargers[at].connect(boots);
        self.events.push(Event::Opened(at));
    }

    pub(crate) fn cut(&mut self, at: usize, is_noticed: bool) {
        self.chargers[at].link = None;
        self.events.extend(is_noticed.then_some(Event::Closed(at)));
    }

    pub(crate) fn restart(&mut self) {
        self.controller =
            Controller::new(self.controller.layout().clone(), self.stored.clone(), None);
        self.central = Central::new(&mut self.controller).unwrap();
        self.events.clear();
        (0..self.chargers.len()).for_each(|at| self.cut(at, false));
    }

    /// A car that needs 30 kWh, and leaves after so many hours.
    pub(crate) fn plug(&mut self, at: usize, hours: Millis) {
        self.chargers[at].plug(self.now);
        self.run(200);
        let figures = Figures {
            departure: Some(self.now + hours * HOUR),
            energy_kwh: Some(30.0),
            ..Figures::default()
        };
        self.controller.put_session(&at.to_string(), figures).unwrap();
    }

    /// True if anything was said.
    pub(crate) fn step(&mut self, length: Millis, mut is_slow: impl FnMut() -> bool) -> bool {
        self.now += length;
        self.controller.set_time(self.now);
        for (at, charger) in self.chargers.iter_mut().enumerate() {
            let frame =
                charger.link.as_mut().filter(|_| !is_slow()).and_then(|[_, up]| up.pop_front());
            self.events.extend(frame.map(|text| Event::Frame(at, text)));
        }
        let has_heard = !self.events.is_empty();
        let (orders, must_store) = self.central.step(
            &mut self.controller,
            self.now - NOON,
            std::mem::take(&mut self.events),
        );
        if must_store {
            self.stored = self.controller.state().clone();
        }
        let has_spoken = !orders.is_empty();
        for order in orders {
            let (at, text) = match order {
                Order::Send(at, text) => (at, text),
                Order::Log(_, text) => {
                    self.log.push(text);
                    continue;
                }
                Order::Close(..) => panic!("{order:?}"),
            };
            self.chargers[at].link.iter_mut().for_each(|[down, _]| down.push_back(text.clone()));
        }
        for at in 0..self.chargers.len() {
            let writes = self.chargers[at].writes;
            if !is_slow() {
                self.chargers[at].step(self.now);
            }
            if self.chargers[at].writes > writes {
                self.check();
            }
        }
        has_heard || has_spoken
    }

    /// Quiet time passes in longer steps.
    pub(crate) fn run(&mut self, length: Millis) {
        let (end, mut quiet) = (self.now + length, 0);
        while self.now < end {
            let length = (50 << quiet.min(6)).min(end - self.now);
            quiet = if self.step(length, || false) { 0 } else { quiet + 1 };
        }
    }

    pub(crate) fn check(&self) {
        let Some(fuse) = self.fuse else { return };
        for at in self
            .chargers
            .iter()
            .flat_map(Charger::turns)
            .chain([self.now])
            .filter(|&at| at >= self.now)
        {
            let each: Vec<_> =
                self.chargers.iter().map(|charger| charger.could_allow(at)).collect();
            assert!(
                each.iter().sum::<f64>() <= fuse + 1e-9,
                "{each:?} in {} ms, at {} ms",
                at - self.now,
                self.now - NOON
            );
        }
    }

    pub(crate) fn amps(&self) -> Vec<f64> {
        self.chargers.iter().map(|charger| charger.amps(self.now)).collect()
    }

    pub(crate) fn shown(&mut self, at: usize) -> Value {
        json!(self.controller.view())["chargers"][at]["ocpp"].clone()
    }
}
