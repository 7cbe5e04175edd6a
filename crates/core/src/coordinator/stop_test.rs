//! The stop test: a relative KKT residual from the sums of an ordinary round.
//!
//! It is taken at the strategies just reported and the multipliers just broadcast. No step size
//! enters it, and each part is divided by a size in its own units. Those sizes are typical ones, and
//! a huge number can inflate them. So a run that passes must also pass, with some leeway, against
//! sizes that none can: the least public ones, or failing that those of an audit.

use crate::methods::Residual;
use crate::numeric::{Least, PLAUSIBLE, Slope, norm, squared_distance};
use crate::round::{
    Fields, PriceSize, Pricing, Profile, Report, Signal, StopFigures, Terms, audit,
};

/// The weight of sizes that count only where the price itself is near zero.
const FALLBACK: f64 = 1e-3;
/// A row is measured against its limit and this share of what typical strategies put on it, since
/// a limit may be zero.
const SHARE_OF_USAGE: f64 = 0.01;
/// How much larger a residual may be against the strict sizes. An ordinary game's sizes differ by
/// this much, and the default tolerance still leaves it seven digits.
const LEEWAY: f64 = 100.0;
/// An audit's sizes are each agent's own, and need less.
const AUDIT_LEEWAY: f64 = 10.0;
/// A typical size this many times an ordinary one is some huge number's.
pub(super) const SWAMPING: f64 = 1e5;
/// The share of the typical marginal costs that rounding can hide from the reported error.
const HIDDEN_BY_ROUNDING: f64 = 1e-15;

/// One round's sums, as the stop test reads them.
pub(super) struct StopTest<'a> {
    terms: &'a Terms,
    profile: &'a Profile,
    signal: &'a Signal,
    report: &'a Report,
    average: Vec<f64>,
    root_n: f64,
    /// The agents' root mean square error at the broadcast, and the norm of a strategy.
    error: f64,
    strategy_size: f64,
    /// A bound on what the true average would add to that error.
    drift: f64,
    /// The norm of typical private marginal costs.
    private: f64,
}

impl<'a> StopTest<'a> {
    pub(super) fn new(
        terms: &'a Terms,
        profile: &'a Profile,
        signal: &'a Signal,
        report: &'a Report,
    ) -> Self {
        let figures = StopFigures::unpack(&report.figures);
        let population = profile.population;
        let root_n = (terms.dimension as f64).sqrt();
        let average = report.average(population);
        let strategy_size = StopFigures::strategy_size(report, population);
        let mut drift = norm(&price_drifts(terms, &average, &signal.average));
        if let [Slope::Diagonal(new), Slope::Diagonal(old)] =
            [&average, &signal.average].map(|at| terms.impact(at, population))
        {
            drift += squared_distance(&new, &old).sqrt() * strategy_size;
        }
        let curvature = profile.slope + profile.typical_curvature;
        let private = (profile.marginal_cost + curvature * profile.quantity) * root_n;
        let error = (figures.error.max(0.0) / population).sqrt();
        Self {
            terms,
            profile,
            signal,
            report,
            average,
            root_n,
            error,
            strategy_size,
            drift,
            private,
        }
    }

    /// Against the game's typical sizes.
    pub(super) fn typical(&self) -> Residual {
        let Self { terms, error, strategy_size, .. } = *self;
        let price = terms.price(&self.average);
        let price_terms = match &terms.pricing {
            Pricing::Affine { offset, .. } => {
                norm(offset) + squared_distance(&price, offset).sqrt()
            }
            Pricing::Power(_) => norm(&price),
            Pricing::Custom { lipschitz, .. } => lipschitz * norm(&self.average),
        };
        let pulls: Vec<_> = (0..terms.rows()).map(|row| self.pull(row)).collect();
        let price_size = price_terms + FALLBACK * (self.private + norm(&pulls));
        let usage = |row: usize| self.typical_usage(row);
        let total = worst([ratio(error + self.drift, price_size), self.rows(price_size, &usage)]);
        Residual { total, error, price_size, strategy_size }
    }

    /// Against the least price of a slot and each row's own limit, over the leeway.
    pub(super) fn strict(&self, typical: &Residual) -> f64 {
        let prices = self.terms.price_sizes(&self.average);
        // A slot with no price asks nothing of agents who have no costs.
        let has_costs =
            self.profile.marginal_cost > 0.0 || self.profile.greatest_curvature != Some(0.0);
        let least = match has_costs && prices.iter().any(|price| price.terms == 0.0) {
            true => 0.0,
            false => {
                Least::of(prices.iter().map(|price| price.terms)).size().unwrap_or(0.0)
                    * self.root_n
            }
        };
        worst([ratio(self.greatest_error(typical), least), self.rows(least, &|_| 0.0)]) / LEEWAY
    }

    /// Stands in for an audit. Unlike [`Self::strict`], it lets a price or a limit be zero: a typical
    /// size stays unless the public numbers show that it is swamped.
    pub(super) fn unaudited(&self, typical: &Residual) -> f64 {
        let limits = &self.terms.limits;
        let least_limit = Least::of(limits.iter().copied()).clear_size().unwrap_or(f64::INFINITY);
        let is_clear = |row: usize| limits[row].abs() >= least_limit;
        let clear_rows = (0..limits.len()).filter(|&row| is_clear(row));
        let by_limits = clear_rows.map(|row| self.typical_usage(row) / limits[row].abs());
        let by_bounds = self.profile.width.map(|width| self.typical_entry() / width);
        let inflation = worst(by_limits.chain(by_bounds));
        let has_giant = inflation > SWAMPING;
        let deflation = if has_giant { inflation.recip() } else { 1.0 };
        let usage = |row: usize| match is_clear(row) {
            true => self.typical_usage(row).min(LEEWAY * limits[row].abs()),
            false => self.typical_usage(row) * deflation,
        };

        // Without an offset, a slot's price may vanish with its load.
        let quantity = self.profile.quantity * deflation;
        let prices =
            self.terms.price_sizes(&self.average).into_iter().map(|price| {
                price.terms + if price.has_offset { 0.0 } else { price.slope * quantity }
            });
        let least_price = Least::of(prices).clear_size().map(|least| least * self.root_n);
        let is_swamped =
            has_giant || least_price.is_some_and(|least| typical.price_size > SWAMPING * least);
        if !is_swamped {
            return self.rows(typical.price_size, &usage);
        }
        let price_size = typical.price_size.min(LEEWAY * least_price.unwrap_or(0.0));
        worst([
            ratio(self.greatest_error(typical), price_size),
            self.rows(price_size, &usage),
            // Steps of a giant's size round away the others' private constraints, which no sum shows.
            HIDDEN_BY_ROUNDING * inflation / LEEWAY,
        ])
    }

    /// Tightens a typical residual by the audit at the end of the report's figures.
    pub(super) fn audited(&self, typical: Residual) -> Residual {
        let layout = audit::Layout::of(self.terms);
        let sums = layout.within(&self.report.figures);
        let figures = audit::Figures::unpack(sums);
        let population = self.profile.population;
        // Where no agent has a cost that cannot vanish, only the typical size is left.
        let cost =
            if figures.anchored > 0.0 { figures.cost() } else { FALLBACK * typical.price_size };
        let others = (figures.other_terms / population).sqrt().hypot(cost.min(PLAUSIBLE));

        let prices = self.terms.price_sizes(&self.average);
        let drifts = price_drifts(self.terms, &self.average, &self.signal.average);
        let drift = |slot: usize| {
            let PriceSize { terms, slope, .. } = prices[slot];
            ratio(
                drifts[slot].abs(),
                terms + slope * sums[layout.slots.start + slot] / population + others,
            )
        };
        let audited = worst([
            (figures.relative_error / population).sqrt(),
            ratio((figures.other_error / population).sqrt(), others),
            worst((0..prices.len()).map(drift)),
            self.rows(others * self.root_n, &|row| sums[layout.rows.start + row]),
        ])
        .min(1.0);
        // The method steers by these, so a huge agent must not set them either.
        let price_size = typical.price_size.min(others.max(cost) * self.root_n);
        let own_error = (figures.relative_error / population).sqrt() * price_size
            + (figures.other_error / population).sqrt();
        let largest_entry = (LEEWAY * self.profile.quantity).max(PLAUSIBLE);
        let both = typical.total.max(self.strict(&typical).min(audited / AUDIT_LEEWAY));
        // The audit alone serves where the rounding of a huge agent swamps the typical error.
        let is_swamped = typical.error > LEEWAY * own_error;
        Residual {
            total: if is_swamped { both.min(audited) } else { both },
            error: if is_swamped { own_error } else { typical.error },
            price_size,
            strategy_size: typical.strategy_size.min(largest_entry * self.root_n),
        }
    }

    /// The error at the true average, with what rounding may hide of it.
    fn greatest_error(&self, typical: &Residual) -> f64 {
        let pulls: f64 = (0..self.terms.rows()).map(|row| self.pull(row).abs()).sum();
        self.error + self.drift + HIDDEN_BY_ROUNDING * (self.private + typical.price_size + pulls)
    }

    fn typical_entry(&self) -> f64 {
        self.strategy_size / self.root_n + FALLBACK * self.profile.quantity
    }

    /// The part of a row's size that is not its limit.
    fn typical_usage(&self, row: usize) -> f64 {
        let Profile { population, row_norms, .. } = self.profile;
        SHARE_OF_USAGE * population * row_norms[row] * self.typical_entry()
    }

    /// What a row's multiplier adds to a typical agent's marginal cost.
    fn pull(&self, row: usize) -> f64 {
        self.signal.multipliers[row] * self.profile.row_norms[row]
    }

    /// The worst row's excess, or its lesser of slack and multiplier. A row's size is that of its
    /// limit and its `usage`.
    fn rows(&self, price_size: f64, usage: &dyn Fn(usize) -> f64) -> f64 {
        let limits = &self.terms.limits;
        worst(self.report.excess(limits).enumerate().map(|(row, excess)| {
            let excess = ratio(excess, limits[row].abs() + usage(row));
            if row >= self.terms.inequalities {
                return excess.abs();
            }
            let pull = ratio(self.pull(row) * self.root_n, price_size);
            excess.max(pull.min(-excess)).max(-pull)
        }))
    }
}

/// How far each slot's price at the true average is from the one that agents acted on.
fn price_drifts(terms: &Terms, average: &[f64], broadcast: &[f64]) -> Vec<f64> {
    match terms.pricing {
        Pricing::Custom { lipschitz, .. } => {
            average.iter().zip(broadcast).map(|(new, old)| lipschitz * (new - old)).collect()
        }
        _ => terms
            .price(average)
            .iter()
            .zip(terms.price(broadcast))
            .map(|(new, old)| new - old)
            .collect(),
    }
}

/// A part that is not finite counts as the largest number.
fn worst(parts: impl IntoIterator<Item = f64>) -> f64 {
    parts.into_iter().map(|part| if part.is_finite() { part } else { f64::MAX }).fold(0.0, f64::max)
}

fn ratio(value: f64, size: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value / size }
}
