//! Takes a site's events, and re-plans when its currents are next asked for.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use equipoise_tables::time::MINUTE;
use equipoise_tables::wording::quoted;

use super::plan::{Memory, Plan, Planner};
use super::session::{Figures, Session};
use super::state::State;
use super::tariff::Tariff;
use super::tether::Tether;
use crate::grid::{Bid, Demand, Grid, Ledger, Membership};
use crate::layout::{Bounds, Layout, Room};
use crate::ocpp::Records;
use crate::units::{Millis, Tenths, amps, hours, next_multiple, stamp};

const MOST_KWH: f64 = 1e6;
const MOST_AMPS: f64 = 1e6;
const MOST_PRICE: f64 = 1e9;
const MOST_PRICES: usize = 20_000;
/// Setpoints hold this long past the next step, so that a client has the time to fetch the next.
const GRACE: Millis = MINUTE;

/// Why an event was refused. It has changed nothing.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// The site has no such charger or circuit.
    Unknown(String),
    /// A value cannot be.
    Invalid(String),
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (Self::Unknown(cause) | Self::Invalid(cause)) = self;
        formatter.write_str(cause)
    }
}

/// A site as a state machine. Its driver tells it the time.
///
/// Whatever it is told, its currents and the other load stay within every circuit on every phase, and
/// within the site's allowance if it is in a market.
#[derive(Clone, Debug)]
pub struct Controller {
    pub(super) layout: Arc<Layout>,
    pub(super) state: State,
    pub(super) membership: Option<Membership>,
    pub(super) tethers: Vec<Tether>,
    /// With the time at which it is out of date, until an event comes.
    plan: Option<(Arc<Plan>, Millis)>,
    plans: u64,
    memory: Memory,
    time_limit: Option<Duration>,
}

impl Controller {
    /// A solve that takes longer than `time_limit` gives way to the safe rule.
    pub fn new(layout: Arc<Layout>, mut state: State, time_limit: Option<Duration>) -> Self {
        state.fit_to(&layout);
        Self {
            layout,
            state,
            membership: None,
            tethers: Vec::new(),
            plan: None,
            plans: 0,
            memory: Memory::default(),
            time_limit,
        }
    }

    /// What to store.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The site.
    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    /// As it was last set.
    pub fn time(&self) -> Millis {
        self.state.time
    }

    /// Counts the energy that the last currents have offered until then. It may go back.
    pub fn set_time(&mut self, now: Millis) {
        self.plan.take_if(|(_, lapses_at)| now < self.state.time || now >= *lapses_at);
        self.state.move_to(now, &self.layout);
    }

    /// What has been told of the session on a charger.
    pub fn session(&self, charger: &str) -> Option<Figures> {
        Some(self.state.sessions.get(charger)?.told)
    }

    fn place(&self, charger: &str) -> Result<usize, Fault> {
        (self.layout.place(charger))
            .ok_or_else(|| Fault::Unknown(format!("the site has no charger {}", quoted(charger))))
    }

    fn check(&self, charger: &str, told: &Figures) -> Result<usize, Fault> {
        let place = self.place(charger)?;
        let refuse = |cause| Err(Fault::Invalid(format!("charger {}: {cause}", quoted(charger))));
        for (key, kwh) in [("energy_kwh", told.energy_kwh), ("delivered_kwh", told.delivered_kwh)] {
            if let Some(kwh) = kwh.filter(|kwh| !(0.0..=MOST_KWH).contains(kwh)) {
                return refuse(format!("{key} must lie between 0 and {MOST_KWH}, not {kwh:?}"));
            }
        }
        match told.phases {
            Some(phases @ (0 | 4..)) => refuse(format!("phases must be 1, 2 or 3, not {phases}")),
            _ => Ok(place),
        }
    }

    /// Whether these figures can only be those of the next car on that charger.
    pub fn is_another_car(&self, charger: &str, told: &Figures) -> bool {
        self.state.sessions.get(charger).is_some_and(|session| session.is_of_another_car(told))
    }

    /// Opens a session, or replaces its figures.
    pub fn put_session(&mut self, charger: &str, told: Figures) -> Result<(), Fault> {
        let place = self.check(charger, &told)?;
        if self.is_another_car(charger, &told) {
            self.end_session(charger)?;
        }
        let now = self.state.time;
        match self.state.sessions.get_mut(charger) {
            Some(session) => session.update(now, told, &self.layout, &self.layout.chargers[place]),
            None => _ = self.state.sessions.insert(charger.to_owned(), Session::new(now, told)),
        }
        self.plan = None;
        Ok(())
    }

    /// It is no fault if the charger has none.
    pub fn end_session(&mut self, charger: &str) -> Result<(), Fault> {
        self.place(charger)?;
        if let Some(session) = self.state.sessions.remove(charger) {
            let energy = session.delivered_kwh().max(session.told.energy_kwh.unwrap_or(0.0));
            self.state.usual.record(&self.layout.zone, session.arrival..self.state.time, energy);
            self.plan = None;
        }
        if self.state.sessions.is_empty() {
            self.memory = Memory::default();
        }
        Ok(())
    }

    /// Ends every session that is not among these.
    pub fn put_sessions(&mut self, all: &BTreeMap<String, Figures>) -> Result<(), Fault> {
        all.iter().try_for_each(|(charger, told)| self.check(charger, told).map(drop))?;
        let gone: Vec<_> =
            self.state.sessions.keys().filter(|id| !all.contains_key(*id)).cloned().collect();
        gone.iter().try_for_each(|charger| self.end_session(charger))?;
        for (charger, told) in all {
            // With no reading to tell by, a session that has changed throughout is another car's.
            let is_new = |old: Figures| {
                old.delivered_kwh.is_some()
                    || (old.departure != told.departure && old.energy_kwh != told.energy_kwh)
            };
            if told.delivered_kwh.is_none() && self.session(charger).is_some_and(is_new) {
                self.forget_energy(charger);
            }
            self.put_session(charger, *told)?;
        }
        Ok(())
    }

    /// A session starts again from no energy, and with no reading.
    pub fn forget_energy(&mut self, charger: &str) {
        if let Some(session) = self.state.sessions.get_mut(charger) {
            *session =
                Session::new(self.state.time, Figures { delivered_kwh: None, ..session.told });
            self.plan = None;
        }
    }

    /// What a circuit carries besides its chargers. Below zero it makes room.
    pub fn set_load(&mut self, circuit: &str, amps: [f64; 3]) -> Result<(), Fault> {
        if !self.layout.circuits.iter().any(|known| known.id == circuit) {
            return Err(Fault::Unknown(format!("the site has no circuit {}", quoted(circuit))));
        }
        if let Some(amps) = amps.iter().find(|amps| !(-MOST_AMPS..=MOST_AMPS).contains(amps)) {
            return Err(Fault::Invalid(format!("amps must be at most {MOST_AMPS}, not {amps:?}")));
        }
        self.state.meters.entry(circuit.to_owned()).or_default().read(self.state.time, amps);
        self.plan = None;
        Ok(())
    }

    /// Replaces the tariff. Each price holds from its time until the next.
    pub fn set_prices(&mut self, mut prices: Vec<(Millis, f64)>) -> Result<(), Fault> {
        prices.sort_by_key(|&(from, _)| from);
        let cause = if prices.len() > MOST_PRICES {
            format!("{} prices are past the limit of {MOST_PRICES}", prices.len())
        } else if let Some(pair) = prices.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            format!("two prices are from {}", stamp(pair[0].0))
        } else if let Some((_, price)) =
            prices.iter().find(|(_, price)| !(-MOST_PRICE..=MOST_PRICE).contains(price))
        {
            format!("a price must lie within ±{MOST_PRICE}, not {price:?}")
        } else {
            self.state.tariff = Tariff(prices);
            self.plan = None;
            return Ok(());
        };
        Err(Fault::Invalid(cause))
    }

    /// Keeps the chargers within what the site holds of a shared limit, from now on. An error says that
    /// the chargers' own fallback currents do not fit; it has joined all the same.
    pub fn join(&mut self, membership: Membership) -> Result<(), String> {
        self.plan = None;
        self.membership.insert(membership).check_floor(self.layout.stated_fallback_kw())
    }

    /// The one that it has joined.
    pub fn grid(&self) -> Option<&Grid> {
        Some(&self.membership.as_ref()?.grid)
    }

    /// What the site has promised and been granted. Store it before anyone hears of a change.
    pub fn ledger(&mut self) -> &mut Ledger {
        self.plan = None;
        &mut self.state.ledger
    }

    /// The site's part in the market for the period that begins at `start`, if it has joined one.
    pub fn bid(&mut self, start: Millis) -> Option<Bid> {
        let plan = self.plan();
        let membership = self.membership.as_ref()?;
        let mut own = Room::new(&self.layout, &self.state.loads(&self.layout), None);
        let mut most_kw = 0.0;
        let mut demands = Vec::new();
        for ((claim, advice), &current) in plan.claims.iter().zip(&plan.advice).zip(&plan.currents)
        {
            let lacking_ah = claim.lacking_ah - amps(current) * hours(start - self.state.time);
            if !claim.wants() || lacking_ah <= 0.0 || claim.departure <= start {
                continue;
            }
            // The allowance counts every phase that a car might use.
            let kw_per_amp = self.layout.kw_per_amp(claim.phases);
            let mut alone = 0;
            own.raise(&claim.fuses[..claim.fuses.len() - 1], &mut alone, 0, claim.usable);
            most_kw += amps(alone) * kw_per_amp;
            demands.push(Demand {
                least_kw: amps(claim.least) * kw_per_amp,
                most_kw: amps(claim.usable) * kw_per_amp,
                whole_kwh: claim.whole_ah * kw_per_amp,
                lacking_kwh: lacking_ah * kw_per_amp,
                deferred_kwh: advice.deferred_ah * kw_per_amp,
                hours: hours(claim.departure - start),
            });
        }
        let floor_kw = self.layout.stated_fallback_kw().min(membership.most_floor_kw());
        Some(Bid::new(membership, start, &demands, floor_kw..most_kw.max(floor_kw)))
    }

    pub(crate) fn records(&mut self) -> &mut Records {
        &mut self.state.ocpp
    }

    /// A charger's word on whether its car takes what it is offered, which comes sooner than a meter's.
    pub(crate) fn set_drawing(&mut self, place: usize, draws: bool) {
        let charger = &self.layout.chargers[place];
        let Some(Session { uptake, .. }) = self.state.sessions.get_mut(&charger.id) else { return };
        let is_news =
            if draws { uptake.wake() } else { uptake.rest(self.state.time, amps(charger.least)) };
        if is_news {
            self.plan = None;
        }
    }

    pub(crate) fn tethers(&self) -> &[Tether] {
        &self.tethers
    }

    pub(crate) fn set_tethers(&mut self, tethers: Vec<Tether>) {
        let terms = |tether: &Tether| (tether.floor, tether.fixed, tether.ceiling);
        if !self.tethers.iter().map(terms).eq(tethers.iter().map(terms)) {
            self.plan = None;
        }
        self.tethers = tethers;
    }

    /// What the chargers may have together.
    pub(crate) fn bounds(&mut self) -> Bounds {
        let Self { layout, state, membership, .. } = self;
        let holding =
            membership.as_ref().map(|membership| state.ledger.give_out(membership, state.time));
        let floor_kw = holding.map(|_| layout.stated_fallback_kw());
        let loads = state.loads(layout);
        Bounds {
            now: Room::new(layout, &loads, holding.map(|holding| holding.kw)),
            later: holding
                .map(|holding| (holding.valid_until, Room::new(layout, &loads, floor_kw))),
            at_worst: Room::new(layout, &state.worst_loads(layout), floor_kw),
        }
    }

    /// How many it has made.
    pub fn plans(&self) -> u64 {
        self.plans
    }

    /// Re-plans if an event or a step has come. Gives the solver's rounds, and why it failed if it did.
    pub fn refresh(&mut self) -> (u64, Option<String>) {
        let plan = self.plan();
        (plan.rounds, plan.failure.clone())
    }

    /// The current of each charger that has a session, by its place.
    pub(crate) fn currents(&mut self) -> Vec<(usize, Tenths)> {
        let plan = self.plan();
        plan.claims.iter().map(|claim| claim.charger).zip(plan.currents.iter().copied()).collect()
    }

    pub(super) fn plan(&mut self) -> Arc<Plan> {
        if let Some((plan, _)) = &self.plan {
            return plan.clone();
        }
        let Self { layout, state, membership, tethers, time_limit, memory, .. } = self;
        let now = state.time;
        let holding = membership.as_ref().map(|membership| state.ledger.give_out(membership, now));
        let allowances = holding
            .zip(membership.as_ref())
            .map(|(holding, own)| [holding.kw, holding.kw.max(own.stake_kw)]);
        let planner = Planner { layout, state, allowances, tethers, time_limit: *time_limit };
        let plan = Arc::new(planner.plan(memory));

        let step_end = plan.slots.edges[1];
        let silences = state.meters.values().map(|meter| meter.lapses_at(layout.meter_timeout));
        let changes = silences.chain(holding.map(|holding| holding.changes_at));
        let lapses_at =
            changes.filter(|&at| at > now).fold(next_multiple(now, layout.step), Millis::min);
        self.state.valid_until =
            holding.map_or(Millis::MAX, |holding| holding.valid_until).min(step_end + GRACE);
        self.state
            .sessions
            .values_mut()
            .zip(&plan.currents)
            .for_each(|(session, &current)| session.offer = current);
        self.plans += 1;
        self.plan = Some((plan.clone(), lapses_at));
        plan
    }
}
