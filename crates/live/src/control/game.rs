//! Builds the game of a re-plan, and solves it from the last one's prices.

use std::collections::BTreeMap;
use std::time::Duration;

use equipoise_core::{
    Equilibrium, Game, Market, Price, Settings, Solution, Status, Usage, WarmStart,
};

use super::claim::Claim;
use super::limits::Limit;
use super::player::{Advice, Day, Player};
use super::slots::Slots;
use crate::worth::WORTH;

/// The currents come from `dispatch`, so the plan need only rank the cars.
const TOLERANCE: f64 = 1e-3;
const MOST_ROUNDS: u64 = 100;
/// After those, an iterate this near still ranks them better than equal shares would.
const NEAR_ENOUGH: f64 = 0.03;

/// An equilibrium's prices, for the next to start from.
#[derive(Clone, Debug, Default)]
pub(super) struct Prices {
    slots: Slots,
    by_fuse: BTreeMap<usize, Vec<f64>>,
}

pub(super) struct Solved {
    pub(super) advice: Vec<Advice>,
    pub(super) prices: Prices,
    pub(super) rounds: u64,
    /// The fuses that leave some car short.
    pub(super) scarce: Vec<usize>,
}

/// What a re-plan knows.
pub(super) struct Outlook<'a> {
    pub(super) day: Day<'a>,
    /// Only cars that want current.
    pub(super) claims: &'a [&'a Claim],
    pub(super) limits: Vec<Limit>,
}

impl Outlook<'_> {
    /// The error says why there is no equilibrium to go by.
    pub(super) fn solve(
        &self,
        earlier: &Prices,
        time_limit: Option<Duration>,
    ) -> Result<Solved, String> {
        let players: Vec<_> =
            self.claims.iter().map(|claim| Player::new(claim, &self.day)).collect();
        // For each car, its limits with its weights.
        let mut under = vec![Vec::new(); players.len()];
        for (at, limit) in self.limits.iter().enumerate() {
            limit
                .members
                .iter()
                .for_each(|&(place, weight)| under[place].push((at, weight as f64)));
        }
        let mut settings = Settings::default();
        settings.tolerance = TOLERANCE;
        settings.max_rounds = MOST_ROUNDS;
        settings.time_limit = time_limit;
        settings.warm_start = Some(self.warm_start(earlier));
        let solution = usable(equipoise_core::solve(&self.game(&players, &under), &settings))?;

        let prices: Vec<_> = solution.outcome.multipliers.chunks(self.day.hours.len()).collect();
        let advise = |((player, strategy), under): ((&Player, _), &Vec<(usize, f64)>)| {
            player.advise(strategy, |slot| {
                under.iter().map(|&(limit, weight)| weight * prices[limit][slot]).sum()
            })
        };
        let by_fuse = self
            .limits
            .iter()
            .zip(&prices)
            .map(|(limit, prices)| (limit.fuses[0], prices.to_vec()));
        let advice: Vec<Advice> =
            players.iter().zip(solution.strategies()).zip(&under).map(advise).collect();
        let is_scarce = |(limit, prices): &(&Limit, &&[f64])| {
            let binds =
                prices.iter().zip(&limit.amps).any(|(&price, &amps)| price > 0.0 || amps <= 0.0);
            binds && limit.members.iter().any(|&(place, _)| advice[place].is_short)
        };
        Ok(Solved {
            scarce: self
                .limits
                .iter()
                .zip(&prices)
                .filter(is_scarce)
                .flat_map(|(limit, _)| limit.fuses.clone())
                .collect(),
            advice,
            prices: Prices { slots: self.day.slots.clone(), by_fuse: by_fuse.collect() },
            rounds: solution.outcome.rounds,
        })
    }

    fn game(&self, players: &[Player], under: &[Vec<(usize, f64)>]) -> Game {
        let slots = self.day.hours.len();
        let mut market =
            Market::new(slots, Price::Affine { slope: 0.0.into(), offset: (-WORTH).into() });
        market.equilibrium = Equilibrium::Wardrop;
        // Where there is no room at all, any high price would do, so the cars' own bounds serve.
        let closed: Vec<Vec<_>> = self
            .limits
            .iter()
            .map(|limit| (0..slots).filter(|&slot| limit.amps[slot] <= 0.0).collect())
            .collect();
        let rows = self.limits.iter().flat_map(|limit| limit.amps.iter().zip(&self.day.hours));
        market.shared.at_most =
            rows.map(|(&amps, hours)| if amps > 0.0 { amps * hours } else { *hours }).collect();
        // One limit over all cars needs no usage, which saves a round and most of the time.
        let needs_usage =
            !self.limits.is_empty() && under.iter().any(|under| under[..] != [(0, 1.0)]);
        let agent = |((player, claim), under): ((&Player, &&Claim), &Vec<(usize, f64)>)| {
            let mut agent = player
                .agent(&Vec::from_iter(under.iter().flat_map(|&(limit, _)| closed[limit].clone())));
            let stay = 0..=self.day.slots.at(claim.departure - 1);
            let entries = stay.flat_map(|slot| {
                under.iter().map(move |&(limit, weight)| (limit * slots + slot, slot, weight))
            });
            agent.usage = needs_usage.then(|| Usage::Sparse { entries: entries.collect() });
            agent
        };
        Game { market, agents: players.iter().zip(self.claims).zip(under).map(agent).collect() }
    }

    fn warm_start(&self, earlier: &Prices) -> WarmStart {
        let multipliers = self.limits.iter().flat_map(|limit| {
            let known = limit.fuses.iter().find_map(|fuse| earlier.by_fuse.get(fuse));
            self.day
                .slots
                .all()
                .map(move |slot| known.map_or(0.0, |known| known[earlier.slots.at(slot.start)]))
        });
        WarmStart {
            average: vec![0.0; self.day.hours.len()],
            multipliers: multipliers.collect(),
            strategies: Vec::new(),
        }
    }
}

fn usable(solution: equipoise_core::Result<Solution>) -> Result<Solution, String> {
    let solution = solution.map_err(|error| format!("the solver failed: {error}"))?;
    match solution.outcome.status {
        Status::Converged => Ok(solution),
        Status::RoundLimit if solution.outcome.residual <= NEAR_ENOUGH => Ok(solution),
        Status::TimeLimit => Err("the solver was late".into()),
        status => {
            Err(format!("the solver ended as {status} after {} rounds", solution.outcome.rounds))
        }
    }
}
