//! Forward-reflected-backward (the paper's Algorithm 5, in the form that its proof treats).
//!
//! With `w~ = w + theta (w - w_before)`:
//!
//! ```text
//! x_i+    = prox(x~_i - alpha_i (2 F_i(x) - F_i(x_before) + A_i' lambda~))
//! lambda+ = project(lambda~ + beta avg(2 A_i x_i+ - A_i x~_i - b_i))
//! ```
//!
//! It needs a monotone, `l`-Lipschitz `F`, and the margin `delta = 2 l / (1 - 3 theta)`.

use super::first_order::{FirstOrder, Iterates, Rule, START, Stepping, Steps, step_from};
use super::method::{Context, Declaration};
use super::momentum::Offer;
use crate::agents::local::{Block, Round, State, Task};
use crate::error::Result;
use crate::game::{Acceleration, Algorithm};
use crate::round::{Operation, Request, fields};

pub(super) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Forb,
    agent_halves: &[START, (&REFLECT, reflect)],
    accelerations: &[Offer { kind: Acceleration::Inertial, default: 0.1, limit: 1.0 / 3.0 }],
    objection: |_, _, _| None,
    begin: |context, beginning| FirstOrder::begin(Box::new(Forb), context, beginning),
};

fields! {
    struct Reflect {
        stepping: Stepping,
        /// 0 where there is no earlier gradient to reflect, and else 1.
        reflection: f64,
    }
}

static REFLECT: Operation = Operation::step::<Reflect>("reflect");

fn reflect(round: &Round, block: &mut Block) -> Result<()> {
    let Reflect { stepping, reflection } = round.parameters();
    block.each(round, 3, |local, state, tally| {
        let State { x, memory: [anchor, before, earlier], scratch: [linear, spare], .. } = state;
        let weight = stepping.weight_of(local);
        stepping.extrapolation.apply(x, anchor, before);
        local.gradient(x, linear)?;
        for (gradient, earlier) in linear.iter_mut().zip(earlier) {
            let earlier = std::mem::replace(earlier, *gradient);
            *gradient += reflection * (*gradient - earlier);
        }
        step_from(anchor, weight, local.pull, linear);
        local.step(Task::prox(linear, weight), x, spare, tally)
    })
}

struct Forb;

impl Rule for Forb {
    fn steps(&mut self, context: &Context, run: &Iterates) -> Result<Steps> {
        let margin = 2.0 * run.constants.lipschitz / (1.0 - 3.0 * run.momentum.design);
        Steps::preconditioned(&run.constants, context.settings, margin, margin)
    }

    fn request(&mut self, run: &mut Iterates) -> Request {
        run.extrapolate();
        let reflection = f64::from(run.iteration > 0);
        let request = run.request(&REFLECT, Reflect { stepping: run.stepping(), reflection });
        Request { average: run.current.average.clone(), ..request }
    }
}
