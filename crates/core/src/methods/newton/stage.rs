//! The proximal point method around Newton's. A stage is the rounds under one proximal term
//! `weight / 2 |x - centre|^2`, which supplies the curvature that costs lack.

use super::model::Model;
use super::step::NewtonStep;
use crate::methods::method::{Context, Residual};
use crate::numeric::Slope;
use crate::round::Pricing;

/// Agents with this share of the game's stiffness as their own curvature answer smoothly enough to
/// start with no term, which saves the stages that would remove it.
const CURVED_ENOUGH: f64 = 0.035;
/// With less than this share, a tiny error in a price moves their answers across their sets.
const NEARLY_LINEAR: f64 = 1e-9;
/// Twice the lagged impact steadies it even where costs have no curvature.
const MOST_STEADYING: f64 = 2.0;
/// The least curvature, as a share of price over quantity. Answers then keep half their digits.
const LEAST_CURVATURE: f64 = 1e-8;

/// A gap below this share of the stage's least is progress, even where the dual function's values
/// are too coarse to show it.
const MUCH_CLOSER: f64 = 0.3;
/// A step is not worth a round if it would move agents by this share of their squared distance
/// from the centres, unless it is long; nor at any length if by the second share.
const SETTLED: f64 = 0.1;
const FULLY_SETTLED: f64 = 0.001;
/// A step is long if it could move a free slot by this many typical quantities.
pub(super) const LONG_STEP: f64 = 3.0;
/// The term's pull can keep a run from converging once it uses this share of the tolerance.
const PULL_SHARE: f64 = 0.3;
/// A step of this share of the price, for each round of the stage, is lost in rounding.
pub(super) const PRICE_ROUNDING: f64 = 1e-15;
/// That shows in the answers if the whole price would move a free slot by this many of its size.
const OVERSENSITIVE: f64 = 1e3;
/// The factor on the curvature that then gives the price two digits back.
const REGAIN_DIGITS: f64 = 100.0;
/// After this many rounds a stage's problem is too nearly linear, and gets this factor on its
/// curvature.
const LONG_STAGE: u32 = 25;
const EASE: f64 = 10.0;

/// The share of the curvature that is left after a settled stage. It halves after a quick stage and
/// doubles after a slow one, within these ends.
const MILDEST_CUT: f64 = 0.2;
const DEEPEST_CUT: f64 = 0.01;
const QUICK_STAGE: u32 = 1;
const SLOW_STAGE: u32 = 4;

/// Whether agents answer with a part of their own impact that is not symmetric.
pub(super) fn takes_whole_impact(Context { terms, profile, .. }: &Context) -> bool {
    let is_skew = |slope: &Slope| !slope.is_symmetric() && slope.least() >= 0.0;
    profile.can_map
        && terms.nash
        && !profile.has_usage
        && matches!(&terms.pricing, Pricing::Affine { slope, .. } if is_skew(slope))
}

#[derive(Clone, Copy)]
pub(super) struct Curvature {
    /// What every local problem has with no proximal term.
    pub(super) natural: f64,
    /// The least weight that steadies the part of a Nash agent's impact that lags at its centre.
    pub(super) steadying: f64,
}

impl Curvature {
    pub(super) fn at(context: &Context, average: &[f64]) -> Self {
        let mut impact = context.terms.impact(average, context.profile.population);
        impact.truncate(context.terms.dimension);
        let own = impact.convex_part();
        let natural = context.profile.curvature_with(&own);
        let lagged = if takes_whole_impact(context) { 0.0 } else { impact.minus(&own).norm() };
        let steadying =
            if lagged > 0.0 { lagged * (lagged / natural).min(MOST_STEADYING) } else { 0.0 };
        Self { natural, steadying }
    }

    /// The weight at which any start is safe.
    pub(super) fn cold_weight(self, stiffness: f64) -> f64 {
        let is_curved = self.natural > CURVED_ENOUGH * stiffness;
        if is_curved { self.steadying } else { self.steadying.max(stiffness) }
    }

    pub(super) fn fixes_answers(self, stiffness: f64) -> bool {
        self.natural > NEARLY_LINEAR * stiffness
    }
}

/// The game's sizes at one point, of which every threshold is a ratio.
pub(super) struct Scales {
    /// A typical entry of the price.
    pub(super) price: f64,
    /// A typical entry of a strategy by the survey, and by that or this round if it is larger.
    pub(super) quantity: f64,
    pub(super) entry: f64,
    pub(super) curvature: Curvature,
    /// The natural curvature and the term's together.
    pub(super) whole_curvature: f64,
}

impl Scales {
    pub(super) fn at(context: &Context, model: &Model, residual: &Residual, weight: f64) -> Self {
        let root_n = (context.terms.dimension as f64).sqrt();
        let quantity = context.profile.quantity;
        let curvature = Curvature::at(context, model.average(context));
        Self {
            price: residual.price_size / root_n,
            quantity,
            entry: quantity.max(residual.strategy_size / root_n),
            curvature,
            whole_curvature: weight + curvature.natural,
        }
    }

    fn lightest_weight(&self) -> f64 {
        let Curvature { natural, steadying } = self.curvature;
        (LEAST_CURVATURE * self.price / self.entry - natural).max(steadying)
    }
}

/// Why a stage ends.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    /// Its market has cleared as far as matters, and the term's pull is what is left.
    Settled,
    /// The price has too few digits to steer responses this sensitive.
    OutOfDigits,
    /// The weight is below the least that the game allows at this point.
    TooLight,
    TooLong,
}

pub(super) struct ProximalTerm {
    pub(super) weight: f64,
    /// Whether the centres move to the last answers.
    pub(super) recentre: bool,
}

pub(super) struct Stage {
    /// Of the proximal term (`epsilon`).
    pub(super) weight: f64,
    recentre: bool,
    cut: f64,
    rounds: u32,
    least_gap: f64,
}

impl Stage {
    pub(super) fn first(weight: f64) -> Self {
        Self {
            weight,
            recentre: weight > 0.0,
            cut: MILDEST_CUT,
            rounds: 0,
            least_gap: f64::INFINITY,
        }
    }

    pub(super) fn begin(&mut self, term: ProximalTerm) {
        let recentre = term.recentre && term.weight > 0.0;
        *self = Self { recentre, cut: self.cut, ..Self::first(term.weight) };
    }

    /// Agents recentre in a stage's first round only.
    pub(super) fn take_recentre(&mut self) -> bool {
        std::mem::take(&mut self.recentre)
    }

    pub(super) fn count_round(&mut self) {
        self.rounds += 1;
    }

    /// Returns whether the market is much closer to clearing than ever in this stage.
    pub(super) fn observe_gap(&mut self, gap: f64) -> bool {
        let is_much_closer = gap < MUCH_CLOSER * self.least_gap;
        self.least_gap = self.least_gap.min(gap);
        is_much_closer
    }

    /// `None` while `step` is worth taking.
    pub(super) fn reason_to_end(
        &self,
        context: &Context,
        model: &Model,
        step: &NewtonStep,
        residual: &Residual,
        scales: &Scales,
    ) -> Option<Ending> {
        // Responses are exact, so the term's pull is all of the agents' error.
        let pull = residual.error;
        let pull_matters = pull > PULL_SHARE * context.settings.tolerance * residual.price_size;
        let moves_less_than = |share: f64| step.gain * self.weight < share * pull.powi(2);
        let is_short = step.size < LONG_STEP * scales.whole_curvature * scales.quantity;
        let is_settled = moves_less_than(if is_short { SETTLED } else { FULLY_SETTLED });
        let is_out_of_digits = self.rounds > 1
            && step.size < PRICE_ROUNDING * scales.price * f64::from(self.rounds)
            && model.softness * scales.price > OVERSENSITIVE * scales.entry;

        if is_out_of_digits && !pull_matters {
            Some(Ending::OutOfDigits)
        } else if self.weight > 0.0 && pull_matters && (is_settled || is_out_of_digits) {
            Some(Ending::Settled)
        } else if self.weight < scales.lightest_weight() {
            Some(Ending::TooLight)
        } else {
            (self.rounds > LONG_STAGE).then_some(Ending::TooLong)
        }
    }

    pub(super) fn next_term(&mut self, ending: Ending, scales: &Scales) -> ProximalTerm {
        let curvature = scales.whole_curvature;
        let recentred = |weight| ProximalTerm { weight, recentre: true };
        match ending {
            Ending::Settled => {
                self.adapt_cut();
                let lighter = curvature * self.cut - scales.curvature.natural;
                recentred(lighter.max(scales.lightest_weight()))
            }
            Ending::OutOfDigits => recentred(REGAIN_DIGITS * curvature),
            Ending::TooLight => recentred(scales.lightest_weight()),
            // Answers from an unfinished stage make worse centres than the old ones, if there are any.
            Ending::TooLong => {
                ProximalTerm { weight: EASE * curvature, recentre: self.weight == 0.0 }
            }
        }
    }

    fn adapt_cut(&mut self) {
        if self.rounds <= QUICK_STAGE {
            self.cut = (self.cut / 2.0).max(DEEPEST_CUT);
        } else if self.rounds >= SLOW_STAGE {
            self.cut = (self.cut * 2.0).min(MILDEST_CUT);
        }
    }
}
