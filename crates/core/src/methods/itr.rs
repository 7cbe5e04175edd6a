//! Iterative Tikhonov regularisation (the paper's Algorithm 2).
//!
//! ```text
//! x_i+    = project(x_i - gamma_k (grad g_i(x_i) + F_i(x) + A_i' lambda + epsilon_k x_i))
//! lambda+ = project(lambda + gamma_k (avg(A_i x_i - b_i) - epsilon_k lambda))
//! ```
//!
//! It needs a monotone game with smooth costs. From `k = 1`, `gamma_k = gamma_1 k^-0.51` and
//! `epsilon_k = epsilon_1 k^-0.45`: the step falls faster than the regularisation, and their product
//! is not summable. The answer is off by about `epsilon_k`, so only loose tolerances are in reach.
//! `paper_steps` puts the sum in place of the average, as printed.

use super::apa::{GRADIENT, Gradient, gradient, needs_smooth_costs, whole_lipschitz};
use super::first_order::{FirstOrder, Iterates, Rule, START, Steps};
use super::method::{Context, Declaration};
use super::monotonicity;
use crate::error::Result;
use crate::game::Algorithm;
use crate::round::{Report, Request};

const STEP_DECAY: f64 = 0.51;
const REGULARISATION_DECAY: f64 = 0.45;

pub(super) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Itr,
    agent_halves: &[START, (&GRADIENT, gradient)],
    accelerations: &[],
    objection: |terms, _, profile| needs_smooth_costs(terms, profile?),
    begin: |context, beginning| FirstOrder::begin(Box::<Itr>::default(), context, beginning),
};

#[derive(Default)]
struct Itr {
    first_steps: Steps,
    first_regularisation: f64,
    regularisation: f64,
}

impl Rule for Itr {
    fn steps(&mut self, context: &Context, run: &Iterates) -> Result<Steps> {
        let Context { terms, settings, profile, .. } = context;
        let lipschitz = whole_lipschitz(context, run);
        let summed = if settings.paper_steps { run.constants.population } else { 1.0 };
        let weight = settings
            .primal_step
            .map_or(lipschitz + summed.sqrt() * run.constants.rms_usage, f64::recip);
        // Any positive start is proved. A gradient step on a rotation spirals outward until the
        // regularisation outweighs `gamma l^2 / 2`, so only such games pay for a large one.
        let rotates = !monotonicity::is_gradient(terms)
            && !terms.has_power_price()
            && monotonicity::strong_monotonicity(terms, profile) <= 0.0;
        self.first_regularisation =
            if rotates { 0.7 * lipschitz.powi(2) / weight } else { 1e-5 * lipschitz };
        self.first_steps =
            Steps { weight, usage_share: 0.0, dual: settings.dual_step.unwrap_or(summed / weight) };
        Ok(self.first_steps)
    }

    fn request(&mut self, run: &mut Iterates) -> Request {
        let count = (run.iteration + 1) as f64;
        let decay = count.powf(-STEP_DECAY);
        run.steps = Steps {
            weight: self.first_steps.weight / decay,
            dual: self.first_steps.dual * decay,
            usage_share: 0.0,
        };
        self.regularisation = self.first_regularisation * count.powf(-REGULARISATION_DECAY);
        run.extrapolate();
        run.request(
            &GRADIENT,
            Gradient { stepping: run.stepping(), regularisation: self.regularisation },
        )
    }

    fn absorb(&mut self, context: &Context, run: &mut Iterates, _: &Report) -> bool {
        let kept = 1.0 - self.regularisation / run.steps.weight;
        let from: Vec<_> =
            run.anchor.multipliers.iter().map(|multiplier| kept * multiplier).collect();
        run.ascend(&from, |run, row| run.anchor.violation[row]);
        context.terms.project_multipliers(&mut run.current.multipliers);
        true
    }
}
