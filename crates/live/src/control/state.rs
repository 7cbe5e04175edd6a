//! What a controller must keep across a restart.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::meter::Meter;
use super::session::Session;
use super::tariff::Tariff;
use super::usual::Usual;
use crate::grid::Ledger;
use crate::layout::Layout;
use crate::ocpp::Records;
use crate::units::Millis;

/// Its size is bounded by the site's. Whoever stores it adds the format's version.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    pub(super) time: Millis,
    /// Of the sessions' offers.
    pub(super) valid_until: Millis,
    /// By charger.
    pub(super) sessions: BTreeMap<String, Session>,
    /// By circuit.
    pub(super) meters: BTreeMap<String, Meter>,
    pub(super) tariff: Tariff,
    pub(super) usual: Usual,
    pub(super) ledger: Ledger,
    #[serde(default)]
    pub(super) ocpp: Records,
}

impl State {
    /// Of a site with no history.
    pub fn new(time: Millis) -> Self {
        Self { time, ..Self::default() }
    }

    /// Drops what belongs to chargers and circuits that the site no longer has, and names those chargers.
    pub fn fit_to(&mut self, layout: &Layout) -> Vec<String> {
        self.meters.retain(|id, _| layout.circuits.iter().any(|circuit| circuit.id == *id));
        self.sessions.extract_if(.., |id, _| layout.place(id).is_none()).map(|(id, _)| id).collect()
    }

    /// Each session, with the place of its charger.
    pub(super) fn sessions<'a>(
        &'a self,
        layout: &'a Layout,
    ) -> impl Iterator<Item = (usize, &'a Session)> {
        self.sessions.iter().filter_map(|(id, session)| Some((layout.place(id)?, session)))
    }

    /// Nothing for a circuit that has had no reading.
    pub(super) fn is_silent(&self, layout: &Layout, circuit: usize) -> Option<bool> {
        let meter = self.meters.get(&layout.circuits[circuit].id)?;
        Some(self.time >= meter.lapses_at(layout.meter_timeout))
    }

    /// Each circuit's other load.
    pub(super) fn loads(&self, layout: &Layout) -> Vec<[f64; 3]> {
        self.loads_if(layout, false)
    }

    /// The same if every meter fell silent.
    pub(super) fn worst_loads(&self, layout: &Layout) -> Vec<[f64; 3]> {
        self.loads_if(layout, true)
    }

    fn loads_if(&self, layout: &Layout, all_are_silent: bool) -> Vec<[f64; 3]> {
        let own = layout.circuits.iter().enumerate().map(|(index, circuit)| {
            match self.meters.get(&circuit.id).zip(self.is_silent(layout, index)) {
                Some((meter, is_silent)) => meter.load(circuit, is_silent || all_are_silent),
                None => [circuit.worst_load_amps.unwrap_or(0.0); 3],
            }
        });
        layout.with_loads_below(own.collect())
    }

    pub(super) fn move_to(&mut self, now: Millis, layout: &Layout) {
        let before = std::mem::replace(&mut self.time, now);
        if now < before {
            return self.shift(now - before);
        }
        self.usual.pass(before..now);
        let offered_for = (now.min(self.valid_until) - before).max(0);
        for (id, session) in &mut self.sessions {
            let Some(place) = layout.place(id) else { continue };
            session.pass(offered_for, layout, &layout.chargers[place]);
        }
    }

    /// When the clock is set back, everything keeps its age.
    fn shift(&mut self, by: Millis) {
        self.meters.values_mut().for_each(|meter| meter.read_at += by);
        for session in self.sessions.values_mut() {
            session.arrival += by;
            session.uptake.rests_until.iter_mut().for_each(|until| *until += by);
        }
    }
}
