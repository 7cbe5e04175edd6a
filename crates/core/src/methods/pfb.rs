//! Preconditioned forward-backward (the paper's Algorithms 1 and 1B, and Corollary 1).
//!
//! From the extrapolated point `(x~, lambda~)`:
//!
//! ```text
//! x_i+    = prox(x~_i - alpha_i (F_i(x~) + A_i' lambda~))
//! lambda+ = project(lambda~ + beta avg(2 A_i x_i+ - A_i x~_i - b_i))
//! ```
//!
//! It needs a `gamma`-cocoercive `F`. The margin `delta` of its steps is `1 / (2 gamma)` times
//! 1 (plain), `(1 - theta)^2 / (1 - 3 theta)` (inertial), `1 / (1 - theta)` (alternating) or
//! `1 / (2 - theta)` (over-relaxed).

use super::first_order::{FirstOrder, Iterates, Rule, START, Stepping, Steps, step_from};
use super::method::{Context, Declaration, Objection};
use super::momentum::Offer;
use super::monotonicity;
use crate::agents::local::{Block, Round, State, Task};
use crate::error::Result;
use crate::game::{Acceleration, Algorithm};
use crate::round::{Operation, Request};

pub(super) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Pfb,
    agent_halves: &[START, (&FORWARD, forward)],
    accelerations: &[
        Offer { kind: Acceleration::Inertial, default: 0.2, limit: 1.0 / 3.0 },
        Offer { kind: Acceleration::Alternating, default: 0.5, limit: 1.0 },
        Offer { kind: Acceleration::Relaxed, default: 1.5, limit: 2.0 },
    ],
    objection: |terms, settings, _| {
        // A power price is in doubt at worst, which a note says.
        let known = settings.cocoercivity.is_some()
            || terms.has_power_price()
            || monotonicity::cocoercivity(terms, 1.0, 1.0).is_some();
        (!known).then(|| {
            Objection::Unproved(
                "it needs a cocoercive pseudo-gradient, and this one is not known to be".into(),
            )
        })
    },
    begin: |context, beginning| FirstOrder::begin(Box::new(Pfb), context, beginning),
};

static FORWARD: Operation = Operation::step::<Stepping>("forward");

fn forward(round: &Round, block: &mut Block) -> Result<()> {
    let stepping: Stepping = round.parameters();
    block.each(round, 2, |local, state, tally| {
        let State { x, memory: [anchor, before, _], scratch: [linear, spare], .. } = state;
        let weight = stepping.weight_of(local);
        stepping.extrapolation.apply(x, anchor, before);
        local.gradient(anchor, linear)?;
        step_from(anchor, weight, local.pull, linear);
        local.step(Task::prox(linear, weight), x, spare, tally)
    })
}

struct Pfb;

impl Rule for Pfb {
    fn steps(&mut self, context: &Context, run: &Iterates) -> Result<Steps> {
        let lipschitz = run.constants.lipschitz;
        let theta = run.momentum.design;
        let cocoercivity = (context.settings.cocoercivity)
            .or_else(|| {
                monotonicity::cocoercivity(context.terms, run.constants.population, lipschitz)
            })
            .unwrap_or(0.5 / lipschitz);
        let factor = match run.momentum.kind {
            Acceleration::None => 1.0,
            Acceleration::Inertial => (1.0 - theta).powi(2) / (1.0 - 3.0 * theta),
            Acceleration::Alternating => 1.0 / (1.0 - theta),
            Acceleration::Relaxed => 1.0 / (2.0 - theta.max(1.0)),
        };
        let margin = factor / (2.0 * cocoercivity);
        Steps::preconditioned(&run.constants, context.settings, margin, margin)
    }

    fn request(&mut self, run: &mut Iterates) -> Request {
        run.extrapolate();
        run.request(&FORWARD, run.stepping())
    }
}
