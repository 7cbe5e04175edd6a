//! What a controller tells: its currents, its plan, and a reason for each.

use std::collections::BTreeMap;

use equipoise_charging::wording::decimals;
use equipoise_tables::time::{civil, offset_at, zone_label};
use serde::Serialize;

use super::claim::{Claim, Standing};
use super::controller::Controller;
use super::dispatch::ceiling;
use super::plan::Plan;
use super::session::Session;
use super::tether::Tether;
use crate::layout::PHASES;
use crate::units::{Millis, amps, hours, stamp};

/// With more than this estimated since the last reading, the energy counts as assumed.
const STALE_KWH: f64 = 1.0;

/// Every charger's current.
#[derive(Debug, Serialize)]
pub struct Setpoints {
    time: String,
    /// After this, a charger must go to its fallback current.
    pub valid_until: String,
    /// By charger.
    pub amps: BTreeMap<String, f64>,
    /// Why equal shares serve in place of the equilibrium, if they do.
    pub safe_rule: Option<String>,
}

/// The whole site at one moment. The API's description says what each key is.
#[derive(Debug, Serialize)]
pub struct View {
    time: String,
    valid_until: String,
    timezone: String,
    safe_rule: Option<String>,
    rounds: u64,
    times: Vec<String>,
    prices: Option<Vec<f64>>,
    /// For metrics.
    pub market: Option<MarketView>,
    /// For metrics.
    pub circuits: Vec<CircuitView>,
    chargers: Vec<ChargerView>,
    /// For metrics.
    pub sessions: BTreeMap<String, SessionView>,
}

#[derive(Debug, Serialize)]
#[allow(missing_docs, unreachable_pub, reason = "the API's description has each key")]
pub struct MarketView {
    pub allowance_kw: f64,
    fallback_kw: f64,
    charging_kw: f64,
    cleared: bool,
}

#[derive(Debug, Serialize)]
#[allow(missing_docs, unreachable_pub, reason = "the API's description has each key")]
pub struct CircuitView {
    pub id: String,
    parent: Option<String>,
    pub limit_amps: f64,
    pub other_amps: [f64; 3],
    pub charging_amps: [f64; 3],
    meter: &'static str,
}

#[derive(Debug, Serialize)]
struct ChargerView {
    id: String,
    circuit: String,
    phases: Vec<&'static str>,
    min_amps: f64,
    max_amps: f64,
    fallback_amps: f64,
    ocpp: Option<Tether>,
}

#[derive(Debug, Serialize)]
#[allow(missing_docs, unreachable_pub, reason = "the API's description has each key")]
pub struct SessionView {
    pub amps: f64,
    reason: String,
    arrival: String,
    departure: String,
    energy_kwh: f64,
    delivered_kwh: f64,
    phases: usize,
    assumed: Vec<&'static str>,
    pub shortfall_kwh: f64,
    pub schedule_kw: Vec<f64>,
}

/// To the watt or the watt-hour.
fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

impl Controller {
    /// They reflect every event so far.
    pub fn setpoints(&mut self) -> Setpoints {
        let plan = self.plan();
        let mut all: BTreeMap<_, _> =
            self.layout.chargers.iter().map(|charger| (charger.id.clone(), 0.0)).collect();
        all.extend(
            self.state.sessions.iter().map(|(id, session)| (id.clone(), amps(session.offer))),
        );
        Setpoints {
            time: stamp(self.state.time),
            valid_until: stamp(self.state.valid_until),
            amps: all,
            safe_rule: plan.failure.clone(),
        }
    }

    /// The plan behind the setpoints.
    pub fn view(&mut self) -> View {
        let plan = self.plan();
        let sessions = self.state.sessions.iter().enumerate();
        View {
            time: stamp(self.state.time),
            valid_until: stamp(self.state.valid_until),
            timezone: zone_label(&self.layout.zone),
            safe_rule: plan.failure.clone(),
            rounds: plan.rounds,
            times: plan.slots.edges.iter().copied().map(stamp).collect(),
            prices: plan.tariff.clone(),
            market: self.market_view(&plan),
            circuits: self.circuit_views(&plan),
            chargers: self.charger_views(),
            sessions: sessions
                .map(|(at, (id, session))| (id.clone(), self.session_view(&plan, at, session)))
                .collect(),
        }
    }

    fn market_view(&self, plan: &Plan) -> Option<MarketView> {
        let membership = self.membership.as_ref()?;
        let holding = self.state.ledger.holding(membership, self.state.time);
        let kw =
            |(claim, &current): (&Claim, _)| amps(current) * self.layout.kw_per_amp(claim.phases);
        Some(MarketView {
            allowance_kw: holding.kw,
            fallback_kw: membership.fallback_kw,
            charging_kw: rounded(plan.claims.iter().zip(&plan.currents).map(kw).sum()),
            cleared: holding.is_cleared,
        })
    }

    fn circuit_views(&self, plan: &Plan) -> Vec<CircuitView> {
        let layout = &self.layout;
        let mut charging = vec![0; plan.room.len()];
        for (claim, current) in plan.claims.iter().zip(&plan.currents) {
            claim
                .fuses
                .iter()
                .for_each(|fuse| charging[fuse.index] += (current - claim.floor).max(0));
        }
        for (charger, tether) in layout.chargers.iter().zip(&self.tethers) {
            let fuses = plan.room.fuses(layout, charger, charger.phases.len());
            fuses.iter().for_each(|fuse| charging[fuse.index] += tether.floor);
        }
        let circuits = layout.circuits.iter().zip(self.state.loads(layout)).enumerate();
        (circuits.map(|(index, (circuit, other_amps))| CircuitView {
            id: circuit.id.clone(),
            parent: circuit.parent.map(|parent| layout.circuits[parent].id.clone()),
            limit_amps: circuit.amps,
            other_amps,
            charging_amps: std::array::from_fn(|phase| amps(charging[3 * index + phase])),
            meter: match self.state.is_silent(layout, index) {
                None => "none",
                Some(false) => "live",
                Some(true) => "silent",
            },
        }))
        .collect()
    }

    fn charger_views(&self) -> Vec<ChargerView> {
        // In a market, whatever a charger might take alone is lost to the other sites.
        let fallbacks = self.layout.fallbacks(self.membership.is_none()).unwrap_or_default();
        (self.layout.chargers.iter().zip(fallbacks).enumerate())
            .map(|(place, (charger, fallback))| ChargerView {
                id: charger.id.clone(),
                circuit: self.layout.circuits[charger.circuit].id.clone(),
                phases: charger.phases.iter().map(|&phase| PHASES[phase]).collect(),
                min_amps: amps(charger.least),
                max_amps: amps(charger.most),
                fallback_amps: amps(fallback),
                ocpp: self.tethers.get(place).cloned(),
            })
            .collect()
    }

    fn session_view(&self, plan: &Plan, at: usize, session: &Session) -> SessionView {
        let claim = &plan.claims[at];
        let schedule = schedule_ah(plan, at);
        let beyond = amps(claim.usable) * hours((claim.departure - plan.slots.end()).max(0));
        let expected = schedule.iter().sum::<f64>() + if claim.wants() { beyond } else { 0.0 };
        let told = session.told;
        let assumed = [
            ("departure", !claim.has_departure),
            ("energy_kwh", told.energy_kwh.is_none()),
            (
                "delivered_kwh",
                told.delivered_kwh.is_none_or(|read| session.delivered_kwh() > read + STALE_KWH),
            ),
            ("phases", told.phases.is_none()),
        ];
        let kw = |(ah, hours): (&f64, f64)| rounded(ah * claim.kw_per_amp / hours);
        SessionView {
            amps: amps(session.offer),
            reason: self.reason(plan, at),
            arrival: stamp(claim.arrival),
            departure: stamp(claim.departure),
            energy_kwh: session.need_kwh(&self.layout),
            delivered_kwh: if claim.has_started {
                rounded(session.delivered_kwh())
            } else {
                session.delivered_kwh()
            },
            phases: claim.phases,
            assumed: assumed.into_iter().filter(|key| key.1).map(|key| key.0).collect(),
            shortfall_kwh: rounded((claim.lacking_ah - expected).max(0.0) * claim.kw_per_amp),
            schedule_kw: schedule
                .iter()
                .zip(plan.slots.hours_before(Millis::MAX))
                .map(kw)
                .collect(),
        }
    }

    fn reason(&self, plan: &Plan, at: usize) -> String {
        let (claim, current) = (&plan.claims[at], plan.currents[at]);
        let advice = &plan.advice[at];
        let wanted = ceiling(claim, advice.deferred_ah, &plan.slots, hours(self.layout.step));
        let fuse = plan.room.tightest(&claim.fuses).0;
        let rule = match plan.failure {
            Some(_) => "equal shares go by the order of arrival",
            None => "other cars are ahead",
        };
        match claim.standing {
            Standing::Fixed => (self.tethers[claim.charger].note.clone()).unwrap_or("Waiting for the charger to start a transaction.".into()),
            Standing::Full => "Done: it has the energy that it asked for.".into(),
            Standing::Resting if current > 0 => "The car takes nothing. It is offered the least current, in case it wakes.".into(),
            Standing::Resting => "Waiting: the car took nothing of its last offer, so others come first for a while.".into(),
            Standing::Unconfirmed => "It has been offered what it asked for. No meter confirms that, so it gets what is spare.".into(),
            Standing::Wanting if current >= self.layout.chargers[claim.charger].most => "Charging at the charger's full current.".into(),
            Standing::Wanting if current >= claim.most => "Charging at the most that its charger can be given.".into(),
            Standing::Wanting if current >= claim.usable => "Charging at a little more than the car takes.".into(),
            Standing::Wanting if wanted == 0 => {
                let first = advice.schedule_ah.iter().skip(1).position(|&ah| ah > 0.0).map_or(0, |slot| slot + 1);
                let at = plan.slots.edges[first];
                let clock = civil(at + offset_at(&self.layout.zone, at)).strftime("%H:%M");
                format!("Waiting for a lower price, from {clock}.")
            }
            Standing::Wanting if current >= wanted && advice.deferred_ah > 0.0 => "Charging what cannot wait for a lower price.".into(),
            Standing::Wanting if current >= wanted => "Charging the last of its need.".into(),
            Standing::Wanting if current > 0 && self.tethers.iter().any(|tether| tether.floor > 0) => format!(
                "Charging with less than it could take: {} is full, with what other chargers may take by themselves.",
                self.name(fuse)
            ),
            Standing::Wanting if current > 0 => format!("Charging with less than it could take: {} is full.", self.name(fuse)),
            Standing::Wanting if is_used(plan, fuse) => format!("Waiting: {} is full, and {rule}.", self.name(fuse)),
            Standing::Wanting if self.tethers.iter().any(|tether| tether.floor > 0) => format!(
                "Waiting: {} has too little room beside what other chargers may take by themselves.",
                self.name(fuse)
            ),
            Standing::Wanting => format!(
                "Waiting: {} has less room than the charger's least current, {} A.",
                self.name(fuse),
                decimals(amps(claim.least), 1)
            ),
        }
    }

    fn name(&self, fuse: usize) -> String {
        let Some(circuit) = self.layout.circuits.get(fuse / 3) else {
            return "the site's part of the shared limit".into();
        };
        let is_silent = self.state.is_silent(&self.layout, fuse / 3) == Some(true);
        let silence =
            if is_silent { " (its meter is silent, so the worst case counts)" } else { "" };
        format!("circuit {} on {}{silence}", circuit.id, PHASES[fuse % 3])
    }
}

fn is_used(plan: &Plan, fuse: usize) -> bool {
    (plan.claims.iter().zip(&plan.currents))
        .any(|(claim, &current)| current > 0 && claim.fuses.iter().any(|own| own.index == fuse))
}

/// The present current in the first slot, and after it the equilibrium, or without one that current.
fn schedule_ah(plan: &Plan, at: usize) -> Vec<f64> {
    let (claim, planned) = (&plan.claims[at], &plan.advice[at].schedule_ah);
    let current = amps(plan.currents[at].min(claim.usable));
    let mut lacking = if claim.wants() { claim.lacking_ah } else { 0.0 };
    let stay: Vec<_> = plan.slots.hours_before(claim.departure).collect();
    // What the car gets now is not what the equilibrium had for it, and its later slots make up for that.
    let later: f64 = planned.iter().skip(1).sum();
    let factor = planned
        .first()
        .filter(|_| later > 0.0)
        .map_or(1.0, |first| ((later + first - current * stay[0]) / later).max(0.0));
    let take = |(slot, hours): (usize, f64)| {
        let wanted = (planned.get(slot).filter(|_| slot > 0))
            .map_or(current * hours, |planned| (factor * planned).min(amps(claim.usable) * hours));
        let taken = wanted.min(lacking);
        lacking -= taken;
        taken
    };
    stay.into_iter().enumerate().map(take).collect()
}
