//! Customised preconditioned proximal point (the paper's Algorithms 6 and 6B, and Corollary 2).
//!
//! From the extrapolated point `(x~, lambda~)`, each agent takes a damped best response:
//!
//! ```text
//! x_i+    = argmin  J_i(z, x~_-i) + lambda~' A_i z + |z - x~_i|^2 / (2 alpha_i)
//! lambda+ = project(lambda~ + beta avg(2 A_i x_i+ - A_i x~_i - b_i))
//! ```
//!
//! It needs a monotone game whose price is affine with a symmetric slope `C`. The margin of its
//! steps is `(N - 1) / N |C|`, or `|C|` for a Wardrop equilibrium, where `J_i` takes the price as
//! given.

use super::first_order::{FirstOrder, Iterates, Rule, START, Stepping, Steps, step_from};
use super::method::{Context, Declaration, Objection};
use super::momentum::PROXIMAL_OFFERS;
use crate::agents::local::{Block, Round, State, Task};
use crate::error::Result;
use crate::game::Algorithm;
use crate::round::{Operation, Pricing, Request};

pub(super) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Cppp,
    agent_halves: &[START, (&PROXIMAL, proximal)],
    accelerations: &PROXIMAL_OFFERS,
    objection: |terms, _, _| match &terms.pricing {
        Pricing::Affine { slope, .. } if slope.is_symmetric() => None,
        Pricing::Affine { .. } => {
            Some(Objection::Unproved("it needs a symmetric price slope".into()))
        }
        Pricing::Power(_) => {
            Some(Objection::Unproved("it needs an affine price, not a power price".into()))
        }
        Pricing::Custom { .. } => {
            Some(Objection::Impossible("it needs a price, and players give only gradients".into()))
        }
    },
    begin: |context, beginning| FirstOrder::begin(Box::new(Cppp), context, beginning),
};

static PROXIMAL: Operation = Operation::step::<Stepping>("proximal");

fn proximal(round: &Round, block: &mut Block) -> Result<()> {
    let stepping: Stepping = round.parameters();
    let own = round.impact.convex_part().scaled(2.0);
    // What is taken at the anchor: the agent's impact, less the part that is solved for.
    let lagged = round.impact.minus(&own);
    block.each(round, 2, |local, state, tally| {
        let State { x, memory: [anchor, before, _], scratch: [linear, spare], .. } = state;
        let weight = stepping.weight_of(local);
        let window = local.window();
        stepping.extrapolation.apply(x, anchor, before);
        linear.copy_from_slice(&round.price[window.clone()]);
        lagged.add_product(window.start, anchor, linear);
        step_from(anchor, weight, local.pull, linear);
        local.step(Task { own: Some(&own), ..Task::prox(linear, weight) }, x, spare, tally)
    })
}

struct Cppp;

impl Rule for Cppp {
    fn steps(&mut self, context: &Context, run: &Iterates) -> Result<Steps> {
        let own = f64::from(context.terms.nash) / run.constants.population;
        let slope = run.constants.lipschitz / (1.0 + own);
        // A lone Nash agent needs no margin, but its local problem must stay strictly convex.
        let share = (1.0 - own).max(1e-3);
        // A falling price stays out of the local problem, and the margin must cover it instead.
        let falls = context.terms.slope(&run.current.average).least() < 0.0;
        let margin = slope * if falls { 1.0 + own } else { share };
        Steps::preconditioned(&run.constants, context.settings, margin, 0.0)
    }

    fn request(&mut self, run: &mut Iterates) -> Request {
        run.extrapolate();
        run.request(&PROXIMAL, run.stepping())
    }
}
