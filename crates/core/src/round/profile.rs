//! What the survey's sums say: the game's scales and constants.
//!
//! Every tolerance and step is a multiple of these, so a change of units changes nothing else.

use super::fields::Fields;
use super::messages::Report;
use super::survey::{EXTREME, Figures, Hint, Layout, Side, SlotRange};
use super::terms::{Pricing, Terms};
use crate::numeric::{Least, PLAUSIBLE, Slope, largest, norm};

/// Strategies are taken to be at least this share of what bounds, limits and prices allow.
const SHARE_OF_CEILING: f64 = 0.1;
/// Steps that are this many times too short are worth a fresh start.
const INFLATED: f64 = 100.0;
/// With linear costs and a level price, these shares of the marginal cost and of the price stand in
/// for the rise over one typical quantity.
const SHARE_OF_COST: f64 = 0.01;
const SHARE_OF_PRICE: f64 = 0.002;

#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub(crate) population: f64,
    /// Whether every agent already held a strategy.
    pub(crate) all_placed: bool,
    /// Whether any agent's usage is not the identity.
    pub(crate) has_usage: bool,
    /// Whether every host can answer the operations of `newton` that go beyond `respond`.
    pub(crate) can_map: bool,
    /// The root mean square over agents of each shared row's norm.
    pub(crate) row_norms: Vec<f64>,
    /// A lower bound on the curvature of every private cost.
    pub(crate) least_curvature: f64,
    /// An upper bound on it, if every private cost is smooth.
    pub(crate) greatest_curvature: Option<f64>,
    pub(crate) typical_curvature: f64,
    /// A typical entry of a private cost's gradient.
    pub(crate) marginal_cost: f64,
    /// No more of the price than this matters to any agent. Infinite unless an audit has shown it.
    price_cap: f64,
    /// A typical entry of a strategy. Above zero.
    pub(crate) quantity: f64,
    /// A typical distance between a slot's bounds, if any agent has both.
    pub(crate) width: Option<f64>,
    /// The norm of the price's slope at the first average.
    pub(crate) slope: f64,
    /// For a power price: the least and the greatest average, which may be infinite.
    pub(crate) range: Option<[Vec<f64>; 2]>,
}

impl Profile {
    pub(crate) fn new(terms: &Terms, population: f64, can_map: bool, survey: &Report) -> Self {
        let figures = Figures::unpack(&survey.figures);
        let layout = Layout::of(terms);
        let row_norms: Vec<_> = (survey.figures[layout.row_squares].iter())
            .map(|square| (square.max(0.0) / population).sqrt())
            .collect();
        let typical = |logarithms: Hint| {
            let mean = (logarithms.sum / logarithms.agents).exp();
            if mean.is_finite() { mean } else { 0.0 }
        };
        let extreme = |powers: Hint| {
            (powers.agents >= population)
                .then(|| powers.sum.max(0.0).powf(1.0 / f64::from(EXTREME)))
        };
        let hints = figures.hints;
        let average = survey.average(population);
        let slope = match terms.pricing {
            Pricing::Custom { lipschitz, .. } => lipschitz,
            _ => terms.slope(&average).norm(),
        };
        let typical_curvature =
            typical(hints.log_curvature) * hints.log_curvature.agents / population;
        let marginal_cost = typical(hints.log_marginal_cost);

        // The first points are as small as strategies get. Bounds, limits and prices each say how
        // large they may get, and any one of those may be loose.
        let smallest = (figures.size.max(0.0) / (population * terms.dimension as f64)).sqrt();
        let mut shares: Vec<_> = (terms.limits.iter().zip(&row_norms))
            .map(|(limit, norm)| limit.abs() / (population * norm))
            .filter(|share| share.is_normal())
            .collect();
        shares.sort_by(f64::total_cmp);
        let median_share = shares.get(shares.len() / 2).copied().unwrap_or(0.0);
        let by_price =
            (largest(&terms.price(&average)) + marginal_cost) / (slope + typical_curvature);
        let width = typical(hints.log_width);
        let ceilings = [width, by_price, Least::of(shares).tame(median_share)];
        let ceiling = ceilings.into_iter().filter(|size| size.is_normal()).reduce(f64::min);
        let quantity = smallest.max(ceiling.map_or(0.0, |ceiling| SHARE_OF_CEILING * ceiling));

        let ranges =
            survey.figures[layout.ranges].chunks_exact(SlotRange::LEN).map(SlotRange::unpack);
        let mean =
            |side: Side, open: f64| if side.unbounded > 0.0 { open } else { side.sum / population };
        let (least, greatest) = ranges
            .map(|range| (mean(range.lower, f64::NEG_INFINITY), mean(range.upper, f64::INFINITY)))
            .unzip();
        Self {
            population,
            all_placed: figures.placed >= population,
            has_usage: figures.with_usage > 0.0,
            can_map,
            row_norms,
            least_curvature: extreme(hints.inverse_least_curvature)
                .filter(|&inverse| inverse > 0.0)
                .map_or(0.0, f64::recip),
            greatest_curvature: extreme(hints.greatest_curvature),
            typical_curvature,
            marginal_cost,
            price_cap: f64::INFINITY,
            quantity: if quantity > 0.0 { quantity } else { 1.0 },
            width: width.is_normal().then_some(width),
            slope,
            range: terms.has_power_price().then_some([least, greatest]),
        }
    }

    /// The profile for marginal costs of this size, if the survey's were far too large for its steps.
    pub(crate) fn deflated(&self, terms: &Terms, average: &[f64], cost: f64) -> Option<Self> {
        let deflated = Self {
            marginal_cost: self.marginal_cost.min(cost),
            typical_curvature: self
                .typical_curvature
                .min(cost / self.quantity)
                .max(self.least_curvature),
            price_cap: self.price_cap.min(cost),
            ..self.clone()
        };
        let is_implausible = largest(&terms.price(average))
            .max(self.marginal_cost)
            .max(self.typical_curvature * self.quantity)
            > PLAUSIBLE;
        let is_far_softer =
            INFLATED * deflated.stiffness(terms, average) < self.stiffness(terms, average);
        (cost > 0.0 && is_implausible && is_far_softer).then_some(deflated)
    }

    /// The curvature that every local problem has with no proximal term.
    pub(crate) fn natural_curvature(&self, terms: &Terms, average: &[f64]) -> f64 {
        let mut impact = terms.impact(average, self.population);
        impact.truncate(terms.dimension);
        self.curvature_with(&impact.convex_part())
    }

    /// The same, given the part of an agent's own impact that its problem takes in.
    pub(crate) fn curvature_with(&self, own: &Slope) -> f64 {
        self.least_curvature + own.least().max(0.0)
    }

    /// A price for each unit of quantity that suits the game: the exchange rate between the primal
    /// and the dual side. It is 1 in the paper's linear-price scenarios. Above zero.
    pub(crate) fn stiffness(&self, terms: &Terms, average: &[f64]) -> f64 {
        let price = norm(&terms.price(average)) / (terms.dimension as f64).sqrt();
        let price = price.min(self.price_cap);
        let linear = (SHARE_OF_COST * self.marginal_cost + SHARE_OF_PRICE * price) / self.quantity;
        let stiffness = self.slope.max(0.5 * self.typical_curvature).max(linear);
        if stiffness.is_normal() { stiffness } else { 1.0 / self.quantity }
    }
}
