//! Inexact preconditioned proximal point (the paper's Algorithm 3).
//!
//! From the extrapolated point `(x~, lambda~)`, the agents play a game with no shared constraint
//! and the costs `J_i + lambda~' A_i x_i + |x_i - x~_i|^2 / (2 alpha_i)`. Then
//!
//! ```text
//! lambda+ = project(lambda~ + beta avg(2 A_i x_i+ - A_i x~_i - b_i))
//! ```
//!
//! It needs only a monotone game. The steps' margin is `l`, which makes the sub-game `l`-strongly
//! monotone, so that forward-backward rounds damped by `l` contract by at least the root of 2. They
//! stop when their move is below both a twentieth of the whole step and a summable bound.

use super::first_order::{FirstOrder, Iterates, Rule, START, Stepping, Steps, step_from};
use super::method::{Context, Declaration};
use super::momentum::PROXIMAL_OFFERS;
use crate::agents::local::{Block, Round, State, Task};
use crate::error::Result;
use crate::game::Algorithm;
use crate::numeric::{add_scaled, squared_distance};
use crate::round::{Fields, Operation, Report, Request, StopFigures, Unit, fields};

/// Enough to contract to rounding. It binds only if a local Lipschitz constant has gone stale.
const MOST_INNER_ROUNDS: u32 = 120;

pub(super) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Ppp,
    agent_halves: &[START, (&INNER, inner)],
    accelerations: &PROXIMAL_OFFERS,
    objection: |_, _, _| None,
    begin: |context, beginning| FirstOrder::begin(Box::<Ppp>::default(), context, beginning),
};

fields! {
    struct Inner {
        stepping: Stepping,
        /// Whether a new sub-game begins.
        begins: bool,
        damping: f64,
    }

    /// The figures after those of the stop test: squared distances of `x`.
    struct Moves {
        from_last: f64,
        from_anchor: f64,
    }
}

static INNER: Operation = Operation {
    name: "inner",
    parameters: |_, _| Inner::LEN,
    figures: |_, _| [&StopFigures::UNITS[..], &[(Unit::SquaredMove, Moves::LEN)]].concat(),
    measures: true,
};

fn inner(round: &Round, block: &mut Block) -> Result<()> {
    let Inner { stepping, begins, damping } = round.parameters();
    block.each(round, 3, |local, state, tally| {
        let State { x, memory: [anchor, before, last], scratch: [linear, spare], .. } = state;
        let weight = stepping.weight_of(local);
        if begins {
            stepping.extrapolation.apply(x, anchor, before);
        }
        last.copy_from_slice(x);
        local.gradient(x, linear)?;
        step_from(anchor, weight, local.pull, linear);
        add_scaled(linear, -damping, x);
        local.step(Task::prox(linear, weight + damping), x, spare, tally)?;
        Moves { from_last: squared_distance(x, last), from_anchor: squared_distance(x, anchor) }
            .add_to(&mut tally.figures[StopFigures::LEN..]);
        Ok(())
    })
}

#[derive(Default)]
struct Ppp {
    inner_rounds: u32,
    damping: f64,
}

impl Rule for Ppp {
    fn steps(&mut self, context: &Context, run: &Iterates) -> Result<Steps> {
        let lipschitz = run.constants.lipschitz;
        // The proof needs only a positive preconditioner, so a step set by hand may have any margin.
        let margin = if context.settings.primal_step.is_some() { 0.0 } else { lipschitz };
        let steps = Steps::preconditioned(&run.constants, context.settings, margin, 0.0)?;
        self.damping = lipschitz * lipschitz / steps.weight;
        Ok(steps)
    }

    fn request(&mut self, run: &mut Iterates) -> Request {
        let begins = self.inner_rounds == 0;
        if begins {
            run.extrapolate();
        }
        let request =
            run.request(&INNER, Inner { stepping: run.stepping(), begins, damping: self.damping });
        Request { average: run.current.average.clone(), ..request }
    }

    fn absorb(&mut self, context: &Context, run: &mut Iterates, sum: &Report) -> bool {
        let (stop, rest) = StopFigures::unpack_with(&sum.figures);
        let moves = Moves::unpack(rest);
        let [inner, whole, size] = [moves.from_last, moves.from_anchor, stop.size].map(f64::sqrt);
        // The distance to the sub-game's answer is at most a few moves times this.
        let slowness = (self.damping / run.steps.weight).max(1.0);
        let summable = size / ((run.iteration + 1) as f64).powf(1.1);
        self.inner_rounds += 1;
        let solved = inner * slowness <= (whole / 20.0).min(summable)
            || inner <= 1e-15 * size
            || f64::from(self.inner_rounds) >= f64::from(MOST_INNER_ROUNDS) * slowness;
        if solved {
            self.inner_rounds = 0;
            run.ascend_reflected(context);
        }
        solved
    }
}
