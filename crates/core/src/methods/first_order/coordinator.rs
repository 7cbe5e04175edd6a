//! The coordinator half of every first-order method.

use super::iterates::{Iterates, Point};
use super::operations::{START, Start, UsageNorms};
use super::steps::{Constants, Steps};
use crate::error::Result;
use crate::methods::method::{Beginning, Context, Method, Residual, Step};
use crate::methods::monotonicity;
use crate::round::{Fields, Report, Request};

/// How often a local Lipschitz constant may fall. After that, it only rises, so steps settle.
const MOST_LOOSENINGS: u32 = 200;
/// Steps are sized for this multiple of a local Lipschitz constant, so that they seldom change.
const HEADROOM: f64 = 1.5;
/// They lengthen again once the constant in use is this many times too large.
const TOO_CAUTIOUS: f64 = 3.0;
/// A global constant serves if it is at most this many times the local one.
const GLOBAL_WORTH: f64 = 4.0;

/// What sets one first-order method apart on the coordinator.
pub(crate) trait Rule: Send {
    fn steps(&mut self, context: &Context, run: &Iterates) -> Result<Steps>;

    fn request(&mut self, run: &mut Iterates) -> Request;

    /// Called once `run.current` has the new sums. Returns whether the iteration is complete.
    fn absorb(&mut self, context: &Context, run: &mut Iterates, _sum: &Report) -> bool {
        run.ascend_reflected(context);
        true
    }
}

pub(crate) struct FirstOrder {
    rule: Box<dyn Rule>,
    run: Iterates,
    /// Until the start round is over: whether it goes back to the best strategies.
    starting: Option<bool>,
    stiffness: f64,
    /// The row weights as a multiple of those by which agents weighed their usage; absent where
    /// rows stay as written.
    row_scale: Option<f64>,
    /// Whether the Lipschitz constant holds everywhere. If not, it follows the iterates.
    global: bool,
    loosenings: u32,
    strategy_size: f64,
}

impl FirstOrder {
    pub(crate) fn begin(
        rule: Box<dyn Rule>,
        context: &Context,
        beginning: Beginning,
    ) -> Box<dyn Method> {
        let Context { terms, settings, profile, .. } = context;
        let stiffness = profile.stiffness(terms, &beginning.average);
        let as_written =
            settings.paper_steps || settings.primal_step.is_some() || settings.dual_step.is_some();
        let weight = |&norm: &f64| {
            if as_written {
                1.0
            } else if norm > 0.0 {
                stiffness / norm
            } else {
                0.0
            }
        };
        let run = Iterates {
            current: Point {
                average: beginning.average,
                violation: Vec::new(),
                multipliers: beginning.multipliers,
            },
            anchor: Point::default(),
            before: Point::default(),
            momentum: beginning.momentum,
            extrapolation: beginning.momentum.before(0),
            iteration: 0,
            constants: Constants::default(),
            steps: Steps::default(),
            row_weights: profile.row_norms.iter().map(weight).collect(),
        };
        let strategy_size = profile.quantity * (terms.dimension as f64).sqrt();
        Box::new(Self {
            rule,
            run,
            starting: Some(beginning.from_best),
            stiffness,
            row_scale: (!as_written).then_some(1.0),
            global: false,
            loosenings: 0,
            strategy_size,
        })
    }

    fn local_lipschitz(&self, context: &Context) -> f64 {
        let average = &self.run.current.average;
        monotonicity::local_lipschitz(context.terms, context.profile, average, self.strategy_size)
            .max(self.least_lipschitz(context))
    }

    /// A price with next to no slope would otherwise allow steps without bound.
    fn least_lipschitz(&self, context: &Context) -> f64 {
        let steps_are_given =
            context.settings.paper_steps || context.settings.primal_step.is_some();
        self.stiffness * if steps_are_given { 1e-9 } else { 1e-2 }
    }

    /// Sets the steps for a Lipschitz constant, and drops the momentum gathered under the old ones.
    fn tune(&mut self, context: &Context, lipschitz: f64) -> Result<()> {
        let run = &mut self.run;
        // The rows' weights follow a price that has grown steeper, or the multipliers would crawl.
        if let Some(scale) = self.row_scale.as_mut().filter(|_| !self.global) {
            let factor = (lipschitz / HEADROOM / self.stiffness).max(1.0) / *scale;
            let sums = [&mut run.constants.mean_usage, &mut run.constants.rms_usage, scale];
            run.row_weights.iter_mut().chain(sums).for_each(|value| *value *= factor);
        }
        run.constants.lipschitz = lipschitz;
        run.steps = self.rule.steps(context, run)?;
        run.steps.usage_share *= self.row_scale.unwrap_or(1.0);
        self.run.iteration = 0;
        Ok(())
    }

    fn finish_start(&mut self, context: &Context, sum: &Report) -> Result<()> {
        let population = context.profile.population;
        let norms = UsageNorms::unpack(&sum.figures);
        let mean_usage = norms.norm / population;
        let rms_usage = (norms.square / population).sqrt();
        self.run.constants = Constants { population, lipschitz: 0.0, mean_usage, rms_usage };
        self.run.anchor = self.run.current.clone();
        self.run.before = self.run.current.clone();
        let local = self.local_lipschitz(context);
        let global = monotonicity::global_lipschitz(context.terms, context.profile)
            .filter(|&global| global <= GLOBAL_WORTH * local || context.settings.paper_steps);
        self.global = global.is_some() || context.settings.primal_step.is_some();
        let lipschitz =
            global.map_or(HEADROOM * local, |global| global.max(self.least_lipschitz(context)));
        self.tune(context, lipschitz)
    }
}

impl Method for FirstOrder {
    fn request(&mut self, _: &Context) -> Request {
        let Some(from_best) = self.starting else { return self.rule.request(&mut self.run) };
        Request {
            operation: START.0,
            average: self.run.current.average.clone(),
            multipliers: self.run.current.multipliers.clone(),
            parameters: Start { from_best }.pack_with(&self.run.row_weights),
        }
    }

    fn absorb(
        &mut self,
        context: &Context,
        sum: &Report,
        residual: Option<&Residual>,
    ) -> Result<Step> {
        let population = context.profile.population;
        let current = &mut self.run.current;
        current.average = sum.average(population);
        current.violation =
            sum.excess(&context.terms.limits).map(|excess| excess / population).collect();
        self.strategy_size = residual.map_or(self.strategy_size, |residual| residual.strategy_size);
        if self.starting.take().is_some() {
            return self.finish_start(context, sum).map(|()| Step::Round);
        }
        let complete = self.rule.absorb(context, &mut self.run, sum);
        self.run.iteration += u64::from(complete);
        if !self.global && complete {
            let local = self.local_lipschitz(context);
            let in_use = self.run.constants.lipschitz;
            let loosen = TOO_CAUTIOUS * local < in_use && self.loosenings < MOST_LOOSENINGS;
            if loosen || local > in_use {
                self.loosenings += u32::from(loosen);
                self.tune(context, HEADROOM * local)?;
            }
        }
        Ok(if complete { Step::Iteration } else { Step::Round })
    }
}
