//! One car in the game of a re-plan. Its strategy is its ampere-hours in each slot, on each of its phases.
//!
//! Its need is a ceiling, so the game is always feasible. A unit of energy is worth the more to it, the
//! less of its whole need it will have had, so no car is left with nothing.

use equipoise_core::Agent;

use super::claim::Claim;
use super::slots::Slots;
use crate::units::{amps, hours};
use crate::worth::{EFFORT, LATENESS, TARIFF, WORTH, fairness};

/// A smaller share of a need, or of the tariff's range, makes no difference.
const NOTABLE: f64 = 0.02;
/// A smaller need counts as the rest of one this large. Its worth would fall too steeply for the solver.
const LEAST_NEED_KWH: f64 = 1.5;

/// What an equilibrium says to one car.
#[derive(Clone, Debug, Default)]
pub(super) struct Advice {
    pub(super) schedule_ah: Vec<f64>,
    /// What one more unit now would be worth to it.
    pub(super) urgency: f64,
    /// What it is to take at a lower price than the present one.
    pub(super) deferred_ah: f64,
    /// Whether the limits leave it with less than it could take alone.
    pub(super) is_short: bool,
}

/// What is the same for all players in each slot.
pub(super) struct Day<'a> {
    pub(super) slots: &'a Slots,
    pub(super) hours: Vec<f64>,
    lateness: Vec<f64>,
    /// The tariff, from 0 for the least to 1 for the greatest.
    dearness: &'a [f64],
}

impl<'a> Day<'a> {
    pub(super) fn new(slots: &'a Slots, dearness: &'a [f64]) -> Self {
        let lateness =
            slots.all().map(|slot| LATENESS * hours(slot.start - slots.edges[0]) / 24.0).collect();
        Self {
            slots,
            hours: slots.all().map(|slot| hours(slot.end - slot.start)).collect(),
            lateness,
            dearness,
        }
    }
}

pub(super) struct Player<'a> {
    claim: &'a Claim,
    day: &'a Day<'a>,
    /// What its first unit is worth, and by how much that falls with each.
    worth: f64,
    fall: f64,
}

impl<'a> Player<'a> {
    pub(super) fn new(claim: &'a Claim, day: &'a Day<'a>) -> Self {
        let whole_kwh = (claim.whole_ah * claim.kw_per_amp).max(LEAST_NEED_KWH);
        let fall = fairness(whole_kwh) * claim.kw_per_amp / whole_kwh;
        // What it can get after the last slot is as good as had.
        let now = day.slots.edges[0];
        let within = (hours(day.slots.end() - now) / hours(claim.departure - now)).min(1.0);
        Self { claim, day, worth: WORTH + fall * within * claim.lacking_ah, fall }
    }

    fn cost(&self, slot: usize) -> f64 {
        self.day.lateness[slot]
            + if self.claim.may_wait { TARIFF * self.day.dearness[slot] } else { 0.0 }
    }

    fn curvature(&self, slot: usize) -> f64 {
        EFFORT / (amps(self.claim.usable) * self.day.hours[slot])
    }

    /// It takes nothing in the slots that are `closed`.
    pub(super) fn agent(&self, closed: &[usize]) -> Agent {
        let Self { claim, day, .. } = *self;
        // Every phase counts, so that a kWh is worth the same to all.
        let phases = claim.phases as f64;
        let by_slot = |value: &dyn Fn(usize) -> f64| {
            Vec::from_iter((0..day.hours.len()).map(|slot| phases * value(slot)))
        };
        let mut upper: Vec<_> = day
            .slots
            .hours_before(claim.departure)
            .map(|hours| amps(claim.usable) * hours)
            .collect();
        closed.iter().for_each(|&slot| upper[slot] = 0.0);
        let mut agent = Agent::new(claim.charger.to_string());
        agent.lower = Some(0.0.into());
        agent.upper = Some(upper.into());
        agent.total_max = Some(claim.lacking_ah);
        // The market's price has the part that is the same for all.
        agent.linear = Some(by_slot(&|slot| self.cost(slot) - self.worth + WORTH / phases).into());
        agent.quadratic = Some(by_slot(&|slot| self.curvature(slot)).into());
        agent.total_squared = Some(phases * self.fall / 2.0);
        agent
    }

    /// `scarcity` gives the price of its limits in a slot.
    pub(super) fn advise(&self, strategy: &[f64], scarcity: impl Fn(usize) -> f64) -> Advice {
        let Self { claim, day, .. } = *self;
        let total: f64 = strategy.iter().sum();
        let used = || strategy.iter().copied().enumerate().filter(|&(_, ah)| ah > 0.0);
        let marginal = |(slot, ah)| {
            self.cost(slot) + self.curvature(slot) * ah + scarcity(slot) / claim.phases as f64
        };
        // A car that will be full would give up its dearest unit for one now.
        let value = match total >= claim.lacking_ah * (1.0 - 1e-9) {
            true => used().map(marginal).fold(0.0, f64::max),
            false => self.worth - self.fall * total,
        };
        let is_cheaper =
            |slot: usize| claim.may_wait && day.dearness[slot] < day.dearness[0] - NOTABLE;
        let alone =
            claim.lacking_ah.min(amps(claim.usable) * hours(claim.departure - day.slots.edges[0]));
        let cheaper = || used().filter(|&(slot, _)| is_cheaper(slot));
        // A car that is slower than its charger must not find that out when it is too late.
        let waits_until =
            cheaper().next().map_or(claim.departure, |(slot, _)| day.slots.edges[slot]);
        let sure_ah = claim.sure_amps * hours(claim.departure - waits_until);
        let mut deferred_ah = cheaper().map(|(_, ah)| ah).sum::<f64>().min(sure_ah);
        if claim.has_untried_phases && deferred_ah * claim.phases as f64 > sure_ah {
            // Its least current is enough to show its phases.
            deferred_ah =
                deferred_ah.min(claim.lacking_ah - amps(claim.least) * day.hours[0]).max(0.0);
        }
        Advice {
            schedule_ah: strategy.to_vec(),
            urgency: value - self.cost(0),
            deferred_ah,
            is_short: claim.departure <= day.slots.end()
                && total < alone - NOTABLE * claim.whole_ah,
        }
    }
}
