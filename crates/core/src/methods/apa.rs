//! The asymmetric projection algorithm: a projected gradient step on the whole cost.
//!
//! ```text
//! x_i+    = project(x_i - alpha (grad g_i(x_i) + F_i(x) + A_i' lambda))
//! lambda+ = project(lambda + beta avg(2 A_i x_i+ - A_i x_i - b_i))
//! ```
//!
//! It needs a strongly monotone game with smooth costs, and one step for all agents. The published
//! form has a single step `tau = alpha = beta / N`, which `paper_steps` takes.

use super::first_order::{
    FirstOrder, INSIDE, Iterates, Rule, START, Stepping, Steps, reciprocal, step_from,
};
use super::method::{Context, Declaration, Objection};
use super::monotonicity;
use crate::agents::local::{Block, Round, State, Task};
use crate::error::Result;
use crate::game::Algorithm;
use crate::round::{Operation, Profile, Request, Terms, fields};

pub(super) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Apa,
    agent_halves: &[START, (&GRADIENT, gradient)],
    accelerations: &[],
    objection: |terms, _, profile| {
        let in_doubt = terms.nash && terms.has_power_price();
        let weak = !in_doubt && monotonicity::strong_monotonicity(terms, profile?) <= 0.0;
        let weak = weak.then(|| {
            Objection::Unproved(
                "it needs a strongly monotone game, and this one is not known to be".into(),
            )
        });
        needs_smooth_costs(terms, profile?).or(weak)
    },
    begin: |context, beginning| FirstOrder::begin(Box::new(Apa), context, beginning),
};

pub(super) fn needs_smooth_costs(terms: &Terms, profile: &Profile) -> Option<Objection> {
    let reason = "it needs private costs with Lipschitz gradients, and not every agent's has one";
    (profile.greatest_curvature.is_none() && !terms.is_custom())
        .then(|| Objection::Unproved(reason.into()))
}

fields! {
    pub(super) struct Gradient {
        stepping: Stepping,
        /// Tikhonov's weight. It adds `regularisation * x` to the gradient.
        regularisation: f64,
    }
}

pub(super) static GRADIENT: Operation = Operation::step::<Gradient>("gradient");

pub(super) fn gradient(round: &Round, block: &mut Block) -> Result<()> {
    let Gradient { stepping, regularisation } = round.parameters();
    block.each(round, 0, |local, state, tally| {
        let State { x, scratch: [linear, spare], .. } = state;
        let weight = stepping.weight_of(local);
        local.gradient(x, linear)?;
        step_from(x, weight - regularisation, local.pull, linear);
        // A cost with no usable gradient stays in the prox.
        let smooth = local.steepest_curve().is_finite();
        if smooth {
            local.add_cost_gradient(x, linear);
        }
        local.step(Task { with_cost: !smooth, ..Task::prox(linear, weight) }, x, spare, tally)
    })
}

/// A Lipschitz constant of the whole gradient, private costs included.
pub(super) fn whole_lipschitz(context: &Context, run: &Iterates) -> f64 {
    let profile = context.profile;
    run.constants.lipschitz + profile.greatest_curvature.unwrap_or(4.0 * profile.typical_curvature)
}

struct Apa;

impl Rule for Apa {
    fn steps(&mut self, context: &Context, run: &Iterates) -> Result<Steps> {
        let Context { terms, settings, profile, .. } = context;
        let lipschitz = whole_lipschitz(context, run);
        let modulus = monotonicity::strong_monotonicity(terms, profile);
        let known = settings.cocoercivity.or((!monotonicity::is_gradient(terms) && modulus > 0.0)
            .then(|| modulus / lipschitz.powi(2)));
        let margin = 0.5 / known.unwrap_or(1.0 / lipschitz);
        if settings.primal_step.is_some() || settings.dual_step.is_some() {
            return Steps::preconditioned(&run.constants, settings, margin, 0.0);
        }
        let population = run.constants.population;
        let usage = run.constants.rms_usage;
        let (weight, dual) = if settings.paper_steps {
            let weight =
                (margin + (margin * margin + 4.0 * population * usage * usage).sqrt()) / 2.0;
            (weight, population / weight)
        } else {
            (margin + usage, reciprocal(usage))
        };
        Ok(Steps { weight: weight / INSIDE, usage_share: 0.0, dual: dual * INSIDE })
    }

    fn request(&mut self, run: &mut Iterates) -> Request {
        run.extrapolate();
        run.request(&GRADIENT, Gradient { stepping: run.stepping(), regularisation: 0.0 })
    }
}
