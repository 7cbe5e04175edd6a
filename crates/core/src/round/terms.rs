//! The public terms of a game, in the form that both halves of a method compute with.

use super::power_price::PowerPrice;
use crate::game::{Equilibrium, Market, Price, Shared};
use crate::numeric::{Slope, lanes};

#[derive(Clone, Debug)]
pub(crate) struct Terms {
    pub(crate) dimension: usize,
    pub(crate) nash: bool,
    pub(crate) pricing: Pricing,
    /// The right-hand sides (`b`), inequalities first.
    pub(crate) limits: Vec<f64>,
    pub(crate) inequalities: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Pricing {
    Affine {
        slope: Slope,
        offset: Vec<f64>,
    },
    Power(PowerPrice),
    /// Players compute their own gradients, and only these constants are known.
    Custom {
        lipschitz: f64,
        cocoercivity: Option<f64>,
    },
}

/// What one slot's price is made of, without signs.
#[derive(Clone, Copy, Default)]
pub(crate) struct PriceSize {
    /// All of its terms, which may cancel.
    pub(crate) terms: f64,
    /// Whether one of them does not depend on the strategies.
    pub(crate) has_offset: bool,
    /// How it answers to the slot's own average.
    pub(crate) slope: f64,
}

impl Terms {
    /// The market must have been validated.
    pub(crate) fn of(market: &Market) -> Self {
        let n = market.dimension;
        let pricing = match &market.price {
            Price::Affine { slope, offset } => Pricing::Affine {
                slope: if slope.is_diagonal() {
                    Slope::Diagonal((0..n).map(|slot| slope.at(slot, slot)).collect())
                } else {
                    Slope::Dense(slope.dense(n))
                },
                offset: offset.spread(n),
            },
            Price::Power { scale, offset, capacity, exponent } => Pricing::Power(PowerPrice {
                scale: scale.spread(n),
                offset: offset.spread(n),
                capacity: capacity.spread(n),
                exponent: *exponent,
            }),
        };
        Self::new(n, market.equilibrium == Equilibrium::Nash, pricing, &market.shared)
    }

    pub(crate) fn new(dimension: usize, nash: bool, pricing: Pricing, shared: &Shared) -> Self {
        let limits = shared.limits().collect();
        Self { dimension, nash, pricing, limits, inequalities: shared.at_most.len() }
    }

    pub(crate) fn rows(&self) -> usize {
        self.limits.len()
    }

    /// The dimension rounded up to whole vectors.
    pub(crate) fn padded(&self) -> usize {
        self.dimension.next_multiple_of(lanes::WIDTH)
    }

    pub(crate) fn is_custom(&self) -> bool {
        matches!(self.pricing, Pricing::Custom { .. })
    }

    pub(crate) fn has_power_price(&self) -> bool {
        matches!(self.pricing, Pricing::Power(_))
    }

    /// Whether the price ties an agent's slots together in its own problem.
    pub(crate) fn couples_slots(&self) -> bool {
        self.nash && matches!(self.pricing, Pricing::Affine { slope: Slope::Dense(_), .. })
    }

    /// Whether no price answers to this slot's average.
    pub(crate) fn ignores_average(&self, slot: usize) -> bool {
        matches!(&self.pricing, Pricing::Affine { slope: Slope::Diagonal(slopes), .. } if slopes[slot] == 0.0)
    }

    pub(crate) fn price(&self, average: &[f64]) -> Vec<f64> {
        match &self.pricing {
            Pricing::Affine { slope, offset } => {
                let mut price = offset.clone();
                slope.add_product(0, average, &mut price);
                price
            }
            Pricing::Power(power) => power.each(average, 0),
            Pricing::Custom { .. } => vec![0.0; self.dimension],
        }
    }

    pub(crate) fn price_sizes(&self, average: &[f64]) -> Vec<PriceSize> {
        let price = self.price(average);
        let slope = self.slope(average);
        let size = |slot: usize| match &self.pricing {
            Pricing::Affine { offset, .. } => PriceSize {
                terms: offset[slot].abs() + slope.row_size(slot, average),
                has_offset: offset[slot] != 0.0,
                slope: slope.diagonal(slot).abs(),
            },
            Pricing::Power(power) => PriceSize {
                terms: price[slot].abs(),
                has_offset: power.offset[slot] != 0.0,
                slope: slope.diagonal(slot).abs(),
            },
            &Pricing::Custom { lipschitz, .. } => PriceSize {
                terms: lipschitz * average[slot].abs(),
                has_offset: false,
                slope: lipschitz,
            },
        };
        (0..self.dimension).map(size).collect()
    }

    /// The Jacobian of the price.
    pub(crate) fn slope(&self, average: &[f64]) -> Slope {
        match &self.pricing {
            Pricing::Affine { slope, .. } => slope.clone(),
            Pricing::Power(power) => Slope::Diagonal(power.each(average, 1)),
            Pricing::Custom { .. } => Slope::Diagonal(vec![0.0; self.dimension]),
        }
    }

    /// What an agent's own strategy adds to its gradient: `p'(average)' / N`, or nothing for a
    /// price taker. A diagonal comes padded.
    pub(crate) fn impact(&self, average: &[f64], population: f64) -> Slope {
        match self.nash.then(|| self.slope(average)) {
            None => Slope::Diagonal(vec![0.0; self.padded()]),
            Some(Slope::Dense(matrix)) => Slope::Dense(matrix.transpose() / population),
            Some(Slope::Diagonal(mut diagonal)) => {
                diagonal.iter_mut().for_each(|entry| *entry /= population);
                diagonal.resize(self.padded(), 0.0);
                Slope::Diagonal(diagonal)
            }
        }
    }

    /// Makes the multipliers of inequalities non-negative.
    pub(crate) fn project_multipliers(&self, multipliers: &mut [f64]) {
        multipliers[..self.inequalities].iter_mut().for_each(|value| *value = value.max(0.0));
    }
}

impl Market {
    /// The price at an average strategy.
    ///
    /// # Panics
    /// If the market is not valid or `average` has the wrong length.
    pub fn price_at(&self, average: &[f64]) -> Vec<f64> {
        assert_eq!(average.len(), self.dimension, "the average needs a number for each slot");
        Terms::of(self).price(average)
    }
}
