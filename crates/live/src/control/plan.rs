//! One re-plan.

use std::collections::BTreeMap;
use std::time::Duration;

use super::claim::Claim;
use super::dispatch::{ceiling, dispatch};
use super::game::{Outlook, Prices};
use super::limits::limits;
use super::player::{Advice, Day};
use super::reserve::Reserve;
use super::rules::{equal_shares, offer_the_spare};
use super::slots::Slots;
use super::state::State;
use super::tether::Tether;
use crate::layout::{Layout, Room};
use crate::units::{Millis, Tenths, amps, hours};

/// A tariff whose range is below this share of its size is flat but for rounding.
const FLAT: f64 = 1e-9;
/// For so long after a fuse has left a car short, all its room is used at any price.
const SCARCITY_HOURS: f64 = 6.0;
/// With more, and not all behind the same fuses, the solver's work grows so fast with the slots that
/// most of them are an hour long.
const MANY_CARS: usize = 50;

#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub(super) slots: Slots,
    pub(super) tariff: Option<Vec<f64>>,
    /// In the order of the sessions.
    pub(super) claims: Vec<Claim>,
    pub(super) advice: Vec<Advice>,
    pub(super) currents: Vec<Tenths>,
    /// What the currents leave.
    pub(super) room: Room,
    /// None if the solver was not needed.
    pub(super) rounds: u64,
    /// Why the safe rule serves.
    pub(super) failure: Option<String>,
}

/// What one re-plan leaves for the next. A restart may lose it.
#[derive(Clone, Debug, Default)]
pub(super) struct Memory {
    prices: Prices,
    /// The fuses that have lately left a car short, and when.
    scarce: BTreeMap<usize, Millis>,
}

pub(super) struct Planner<'a> {
    pub(super) layout: &'a Layout,
    pub(super) state: &'a State,
    /// In a market: the kW that the chargers may have now, and those that they can expect later.
    pub(super) allowances: Option<[f64; 2]>,
    /// One for each charger, or none.
    pub(super) tethers: &'a [Tether],
    pub(super) time_limit: Option<Duration>,
}

impl Planner<'_> {
    pub(super) fn plan(&self, memory: &mut Memory) -> Plan {
        let Self { layout, state, .. } = *self;
        let loads = state.loads(layout);
        let [room, later] = [0, 1].map(|when| {
            let mut room = Room::new(layout, &loads, self.allowances.map(|kw| kw[when]));
            for (charger, tether) in
                layout.chargers.iter().zip(self.tethers).filter(|(_, tether)| tether.floor > 0)
            {
                room.lose(&room.fuses(layout, charger, charger.phases.len()), tether.floor);
            }
            room
        });
        let mut claims: Vec<_> = (state.sessions(layout))
            .map(|(place, session)| Claim::new(state.time, layout, &room, place, session))
            .collect();
        memory.scarce.retain(|_, at| (0.0..SCARCITY_HOURS).contains(&hours(state.time - *at)));
        for claim in &mut claims {
            self.tethers
                .get(claim.charger)
                .into_iter()
                .for_each(|tether| claim.tie(tether, layout, &room));
            claim.may_wait &= claim.wants()
                && !claim.fuses.iter().any(|fuse| memory.scarce.contains_key(&fuse.index));
        }
        let wanting: Vec<_> = claims.iter().filter(|claim| claim.wants()).collect();
        let is_coarse = wanting.len() > MANY_CARS
            && wanting.iter().any(|claim| claim.fuses != wanting[0].fuses);
        let last_departure =
            wanting.iter().map(|claim| claim.departure).max().unwrap_or(state.time);
        let slots = Slots::new(state.time, layout.step, last_departure, is_coarse);
        let mut plan = Plan {
            tariff: slots.all().map(|slot| state.tariff.mean(slot)).collect(),
            slots,
            advice: vec![Advice::default(); claims.len()],
            currents: vec![0; claims.len()],
            claims,
            room,
            rounds: 0,
            failure: None,
        };
        let any_may_wait = plan.claims.iter().any(|claim| claim.may_wait);
        let dearness = dearness(plan.tariff.as_deref().filter(|_| any_may_wait), plan.slots.len());
        let may_save = dearness[0] > 0.0;
        if (may_save || !self.serve_all(&mut plan))
            && let Err(failure) = self.follow_the_equilibrium(&mut plan, &later, &dearness, memory)
        {
            plan.currents = equal_shares(&plan.claims, &mut plan.room);
            plan.failure = Some(failure);
            memory.prices = Prices::default();
        }
        offer_the_spare(&plan.claims, &mut plan.room, &mut plan.currents);
        plan
    }

    /// With no lower price ahead and room for everyone, there is nothing to trade.
    fn serve_all(&self, plan: &mut Plan) -> bool {
        let mut room = plan.room.clone();
        let mut currents = plan.currents.clone();
        for (claim, current) in plan.claims.iter().zip(&mut currents) {
            let wanted = ceiling(claim, 0.0, &plan.slots, hours(self.layout.step));
            claim.raise(&mut room, current, wanted);
            if *current < wanted {
                return false;
            }
        }
        plan.room = room;
        plan.currents = currents;
        true
    }

    fn follow_the_equilibrium(
        &self,
        plan: &mut Plan,
        later: &Room,
        dearness: &[f64],
        memory: &mut Memory,
    ) -> Result<(), String> {
        let wanting: Vec<_> = plan.claims.iter().filter(|claim| claim.wants()).collect();
        let has_tariff = dearness.iter().any(|&dear| dear > 0.0);
        let reserve = has_tariff
            .then(|| Reserve::new(self.layout, self.state, &plan.slots, &plan.claims, later));
        let room = |fuse: usize| {
            let reserve = reserve.as_ref().filter(|_| !memory.scarce.contains_key(&fuse));
            let kept = |slot| reserve.map_or(0.0, |reserve| reserve.amps(fuse, slot));
            let left = |slot| {
                if slot == 0 {
                    amps(plan.room.left(fuse))
                } else {
                    amps(later.left(fuse)) - kept(slot)
                }
            };
            (0..plan.slots.len()).map(left).collect()
        };
        let outlook = Outlook {
            day: Day::new(&plan.slots, dearness),
            claims: &wanting,
            limits: limits(&wanting, &room),
        };
        let solved = outlook.solve(&memory.prices, self.time_limit)?;
        memory.scarce.extend(solved.scarce.iter().map(|&fuse| (fuse, self.state.time)));
        let advised = plan.advice.iter_mut().zip(&plan.claims).filter(|(_, claim)| claim.wants());
        advised.zip(solved.advice).for_each(|((advice, _), solved)| *advice = solved);
        plan.currents = dispatch(
            &plan.claims,
            &plan.advice,
            &mut plan.room,
            &plan.slots,
            hours(self.layout.step),
        );
        plan.rounds = solved.rounds;
        memory.prices = solved.prices;
        Ok(())
    }
}

fn dearness(tariff: Option<&[f64]>, slots: usize) -> Vec<f64> {
    let prices = tariff.unwrap_or_default().iter().copied();
    let least = prices.clone().fold(f64::INFINITY, f64::min);
    let range = prices.clone().fold(f64::NEG_INFINITY, f64::max) - least;
    match range > FLAT * least.abs() {
        true => prices.map(|price| (price - least) / range).collect(),
        false => vec![0.0; slots],
    }
}
