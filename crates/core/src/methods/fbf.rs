//! Tseng's forward-backward-forward (the paper's Algorithm 4), two rounds an iteration.
//!
//! With `G_i(w) = F_i(x) + A_i' lambda` and `d(x) = avg(A_i x_i - b_i)`, from the point `w~`:
//!
//! ```text
//! u_i  = prox(x~_i - alpha G_i(w~))                      mu      = project(lambda~ + beta d(x~))
//! x_i+ = project(u_i - alpha (G_i(u, mu) - G_i(w~)))     lambda+ = project(mu + beta (d(u) - d(x~)))
//! ```
//!
//! It needs a monotone, `l`-Lipschitz `F`, and `alpha l + sqrt(alpha beta / N) |A| < bound`. Plain,
//! the bound is 1. The inertial form leaves out the second line's projections, and its bound is
//! `(1 - r) / (1 + r)` with `r = theta (1 + theta) / (1 - theta)^2`: an iteration is then averaged
//! enough for that inertia. `paper_steps` takes the printed `alpha = beta = bound / (l + |A|)`.

use super::first_order::{FirstOrder, INSIDE, Iterates, Rule, START, Stepping, Steps, step_from};
use super::method::{Context, Declaration};
use super::momentum::Offer;
use crate::agents::local::{Block, Round, State, Task};
use crate::error::Result;
use crate::game::{Acceleration, Algorithm};
use crate::numeric::add_scaled;
use crate::round::{Fields, Operation, Report, Request, fields};

pub(super) static METHOD: Declaration = Declaration {
    algorithm: Algorithm::Fbf,
    agent_halves: &[START, (&PREDICT, predict), (&CORRECT, correct)],
    accelerations: &[Offer { kind: Acceleration::Inertial, default: 0.05, limit: 1.0 / 3.0 }],
    objection: |_, _, _| None,
    begin: |context, beginning| FirstOrder::begin(Box::<Fbf>::default(), context, beginning),
};

static PREDICT: Operation = Operation::step::<Stepping>("predict");

fields! {
    struct Correct {
        stepping: Stepping,
        projects: bool,
    }
}

static CORRECT: Operation = Operation {
    name: "correct",
    parameters: |_, _| Correct::LEN,
    figures: |_, _| Vec::new(),
    measures: false,
};

fn predict(round: &Round, block: &mut Block) -> Result<()> {
    let stepping: Stepping = round.parameters();
    block.each(round, 3, |local, state, tally| {
        let State { x, memory: [anchor, before, first], scratch: [linear, spare], .. } = state;
        let weight = stepping.weight_of(local);
        stepping.extrapolation.apply(x, anchor, before);
        local.gradient(anchor, first)?;
        add_scaled(first, 1.0, local.pull);
        linear.copy_from_slice(first);
        add_scaled(linear, -weight, anchor);
        local.step(Task::prox(linear, weight), x, spare, tally)
    })
}

fn correct(round: &Round, block: &mut Block) -> Result<()> {
    let Correct { stepping, projects } = round.parameters();
    block.each(round, 3, |local, state, tally| {
        let State { x, memory: [_, _, first], scratch: [linear, _], .. } = state;
        let weight = stepping.weight_of(local);
        local.gradient(x, linear)?;
        add_scaled(linear, -1.0, first);
        step_from(x, weight, local.pull, linear);
        if projects && !local.is_player() {
            local.minimise(Task::projection(linear, weight), x)?;
        } else {
            x.iter_mut().zip(&*linear).for_each(|(x, linear)| *x = -linear / weight);
        }
        local.count(x, tally);
        Ok(())
    })
}

#[derive(Default)]
struct Fbf {
    correcting: bool,
    /// The violation `d(u)` after the first round.
    predicted: Vec<f64>,
}

impl Rule for Fbf {
    fn steps(&mut self, context: &Context, run: &Iterates) -> Result<Steps> {
        let settings = context.settings;
        let constants = run.constants;
        let theta = run.momentum.design;
        let ratio = theta * (1.0 + theta) / (1.0 - theta).powi(2);
        let bound = (1.0 - ratio) / (1.0 + ratio);
        let lipschitz = constants.lipschitz;
        let usage = constants.rms_usage;
        let norm = if settings.paper_steps { usage * constants.population.sqrt() } else { usage };
        let common = INSIDE * bound / (lipschitz + norm);
        let dual = settings.dual_step.or(settings.primal_step).unwrap_or(common);
        // The bound is a quadratic in the root of the weight.
        let coupling = dual.sqrt() * usage;
        let least_weight = ((coupling + (coupling * coupling + 4.0 * bound * lipschitz).sqrt())
            / (2.0 * bound))
            .powi(2);
        let derived =
            if settings.dual_step.is_some() { least_weight / INSIDE } else { 1.0 / common };
        Steps::by_hand(
            settings,
            settings.primal_step.map_or(derived, f64::recip),
            dual,
            least_weight,
        )
    }

    fn request(&mut self, run: &mut Iterates) -> Request {
        if !self.correcting {
            run.extrapolate();
            return run.request(&PREDICT, run.stepping());
        }
        let projects = run.momentum.kind == Acceleration::None;
        let request = run.request(&CORRECT, Correct { stepping: run.stepping(), projects });
        Request {
            average: run.current.average.clone(),
            multipliers: run.current.multipliers.clone(),
            ..request
        }
    }

    fn absorb(&mut self, context: &Context, run: &mut Iterates, _: &Report) -> bool {
        if !self.correcting {
            let from = run.anchor.multipliers.clone();
            run.ascend(&from, |run, row| run.anchor.violation[row]);
            context.terms.project_multipliers(&mut run.current.multipliers);
            self.predicted.clone_from(&run.current.violation);
        } else {
            let from = run.current.multipliers.clone();
            run.ascend(&from, |run, row| self.predicted[row] - run.anchor.violation[row]);
            if run.momentum.kind == Acceleration::None {
                context.terms.project_multipliers(&mut run.current.multipliers);
            }
        }
        self.correcting = !self.correcting;
        !self.correcting
    }
}
