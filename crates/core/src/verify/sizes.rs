//! The sizes that make measures relative.
//!
//! A measure is relative to its own terms. Where those vanish, a typical size stands in, since an
//! answer at zero comes back as noise. A huge number that has no part in the matter can inflate a
//! typical size, so each is cut to a multiple of the least of its kind.

use crate::game::{Agent, Game, Matrix, Price, Values};
use crate::numeric::{Least, PLAUSIBLE, SPREAD, largest};

/// Strategies smaller than this share of what the data suggest are measured as if of that size.
const LEAST_SIZE: f64 = 1e-4;

pub(super) struct Sizes {
    /// The typical size of an agent's largest entry.
    pub(super) strategy: f64,
    /// What the data alone suggest for it.
    pub(super) suggested: f64,
    pub(super) least_entry: Least,
    pub(super) least_cost: Least,
}

impl Sizes {
    pub(super) fn new(game: &Game, x: &[f64], price: &[f64], slope: &Matrix) -> Self {
        let n = game.market.dimension;
        let pull = |(agent, slot): (&Agent, usize)| {
            let offset = match &game.market.price {
                Price::Affine { offset, .. } => offset.at(slot),
                Price::Power { .. } => price[slot],
            };
            let kink = agent.absolute.as_ref().map_or(0.0, |cost| cost.weight.at(slot));
            largest(&[offset, at(&agent.linear, slot).unwrap_or(0.0), kink])
        };
        let stiffness = |(agent, slot): (&Agent, usize)| {
            slope.at(slot, slot).abs()
                + agent.quadratic.as_ref().map_or(0.0, |matrix| matrix.at(slot, slot))
        };
        let slots = || {
            game.agents.iter().flat_map(|agent| movable(agent, n).map(move |slot| (agent, slot)))
        };
        let by_costs = || slots().map(|slot| pull(slot) / stiffness(slot));
        let by_bounds = || game.agents.iter().flat_map(|agent| bounds(agent, n));
        let least_entry =
            Least::of(by_costs().chain(by_bounds()).chain(game.market.shared.limits()));

        let mut mean = 0.0;
        let mut least_agent = Least::default();
        for (agent, x) in game.agents.iter().zip(x.chunks_exact(n)) {
            let own = most(movable(agent, n).map(|slot| x[slot]));
            mean += own / game.agents.len() as f64;
            // Its data speak for an agent whose strategy is noise around zero.
            let slots = || movable(agent, n).map(|slot| (agent, slot));
            let by_costs = most(slots().map(pull)) / most(slots().map(stiffness));
            let by_bounds = Least::of(bounds(agent, n)).clear_size();
            let by_data = Least::of(by_bounds).with(by_costs).size();
            least_agent = least_agent.with(by_data.map_or(0.0, |size| size.max(own)));
        }
        let ceiling = least_agent.size().map_or(f64::INFINITY, |size| SPREAD * size);
        // The data may all be out of reach, so they suggest nothing implausible.
        let by_data = Least::of([most(by_costs()), most(by_bounds())]).size().unwrap_or(1.0);
        let suggested = least_entry.cut(by_data).min(ceiling).min(PLAUSIBLE);
        let strategy = least_entry.tame(mean).min(ceiling).max(LEAST_SIZE * suggested);
        let least_cost = Least::of(slots().map(|slot| pull(slot).max(stiffness(slot) * strategy)));
        Self { strategy, suggested, least_entry, least_cost }
    }
}

fn most(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.filter(|number| number.is_normal()).map(f64::abs).fold(0.0, f64::max)
}

pub(super) fn at(values: &Option<Values>, slot: usize) -> Option<f64> {
    values.as_ref().map(|values| values.at(slot))
}

/// The slots that are not fixed.
pub(super) fn movable(agent: &Agent, slots: usize) -> impl Iterator<Item = usize> {
    (0..slots).filter(|&slot| {
        at(&agent.lower, slot).is_none_or(|lower| Some(lower) != at(&agent.upper, slot))
    })
}

/// An agent's bounds, in the units of a strategy.
fn bounds(agent: &Agent, slots: usize) -> impl Iterator<Item = f64> {
    let own = movable(agent, slots).flat_map(|slot| {
        [&agent.lower, &agent.upper, &agent.running_min, &agent.running_max]
            .map(|side| at(side, slot))
    });
    let rows = agent.rows.iter().flat_map(|rows| {
        rows.matrix.iter().enumerate().flat_map(|(index, row)| {
            [&rows.lower, &rows.upper].map(|side| Some(at(side, index)? / largest(row)))
        })
    });
    own.chain([agent.total_min, agent.total_max]).chain(rows).flatten()
}
