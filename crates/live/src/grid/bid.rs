//! A site's cars as one agent in the game of a period. It never leaves the site.

use std::ops::Range;

use equipoise_core::Agent;

use super::terms::Membership;
use crate::units::Millis;
use crate::worth::{EFFORT, LATENESS, WORTH};

/// Less effort in the period itself gives few sites much, so that fewer get less than a charger's least.
const PRESENT_EFFORT: f64 = 0.4;
/// Allowances are whole watts, rounded down, so that no rounding can add up to more than the limit.
const WATTS: f64 = 1e3;

/// One car at the start of the period.
pub(crate) struct Demand {
    pub(crate) least_kw: f64,
    pub(crate) most_kw: f64,
    pub(crate) whole_kwh: f64,
    pub(crate) lacking_kwh: f64,
    /// What it is to take at a lower price than the present one.
    pub(crate) deferred_kwh: f64,
    /// Until it leaves.
    pub(crate) hours: f64,
}

/// A site's part in the market of one period.
#[derive(Clone, Debug)]
pub struct Bid {
    /// For [`crate::Grid::market`].
    pub agent: Agent,
    /// Of the period.
    pub start: Millis,
    stake_kw: f64,
    floor_kw: f64,
    limit_kw: f64,
    hours: f64,
}

impl Bid {
    /// `range_kw` is from what the chargers take by themselves to what the site's own fuses allow.
    pub(crate) fn new(
        membership: &Membership,
        start: Millis,
        demands: &[Demand],
        range_kw: Range<f64>,
    ) -> Self {
        let slots = membership.grid.slot_hours();
        let stake_kw = membership.stake_kw;
        let sum = |part: &dyn Fn(&Demand) -> f64| demands.iter().map(part).sum::<f64>();
        let horizon: f64 = slots.iter().sum();
        let floor_kwh = range_kw.start * slots[0];
        // With no car, any scale will do.
        let size_kw = sum(&|car| car.most_kw).max(1.0);
        let whole_kwh = sum(&|car| car.whole_kwh).max(1.0);
        let pressing = sum(&|car| car.lacking_kwh * (horizon / car.hours).min(1.0)) / whole_kwh;
        let fairness = 1.0 / whole_kwh;
        let worth = WORTH + pressing - fairness * stake_kw * horizon;

        let [mut lower, mut upper, mut from_here_on, mut linear, mut quadratic] =
            std::array::from_fn(|_| Vec::new());
        let mut begins = 0.0;
        for (slot, &hours) in slots.iter().enumerate() {
            let in_slot = |car: &Demand| match (slot, car.lacking_kwh - car.deferred_kwh) {
                (0, ..=0.0) => 0.0,
                // An allowance is a power, and holds for the whole period.
                (0, due) => (due / hours).clamp(car.least_kw, car.most_kw) * hours,
                _ => car.lacking_kwh.min(car.most_kw * (car.hours - begins).clamp(0.0, hours)),
            };
            let least = if slot == 0 { floor_kwh } else { 0.0 };
            let most = sum(&in_slot).min(range_kw.end * hours).max(least);
            // Energy that a car does not get before it leaves is lost, which is what makes a site urgent.
            let later =
                sum(&|car| car.lacking_kwh.min(car.most_kw * (car.hours - begins).max(0.0)));
            let curvature =
                EFFORT * if slot == 0 { PRESENT_EFFORT } else { 1.0 } / (size_kw * hours);
            lower.push(least - stake_kw * hours);
            upper.push(most - stake_kw * hours);
            from_here_on.push(
                if slot == 0 { later.max(most) } else { later } - stake_kw * (horizon - begins),
            );
            linear.push(LATENESS * begins / 24.0 - worth + curvature * stake_kw * hours);
            quadratic.push(curvature);
            begins += hours;
        }
        let backward = |mut list: Vec<f64>| {
            list.reverse();
            list
        };
        let mut agent = Agent::new(&membership.name);
        agent.lower = Some(backward(lower).into());
        agent.upper = Some(backward(upper).into());
        // The margin is for rounding, where a site has nothing to ask.
        let slack = 1e-9 * stake_kw * horizon;
        agent.running_max =
            Some(Vec::from_iter(backward(from_here_on).iter().map(|most| most + slack)).into());
        agent.linear = Some(backward(linear).into());
        agent.quadratic = Some(backward(quadratic).into());
        agent.total_squared = Some(fairness / 2.0);
        Self {
            agent,
            start,
            stake_kw,
            floor_kw: range_kw.start,
            limit_kw: membership.grid.limit_kw,
            hours: slots[0],
        }
    }

    /// The kW that come of a strategy. Each site also gets `spare`, its part of what nobody asked for.
    pub fn allowance_kw(&self, strategy: &[f64], spare: f64) -> f64 {
        let kw = self.stake_kw + (strategy.last().unwrap_or(&0.0) + spare) / self.hours;
        // Whatever a coordinator says, the limit is the most.
        ((kw * WATTS).floor() / WATTS).max(self.floor_kw).min(self.limit_kw)
    }
}
