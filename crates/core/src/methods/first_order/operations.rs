//! The `start` operation, and what the agent half of every first-order step shares.

use crate::agents::local::{AgentHalf, Block, Local, Round};
use crate::error::Result;
use crate::methods::method::BEST;
use crate::methods::momentum::Extrapolation;
use crate::numeric::largest;
use crate::round::{Fields, Operation, Unit, fields};

/// The memories that hold the point a step starts from, and the iterate before.
const ANCHOR: usize = 0;
const BEFORE: usize = 1;

pub(crate) const START: AgentHalf = (
    &Operation {
        name: "start",
        parameters: |terms, _| Start::LEN + terms.rows(),
        figures: |_, _| vec![(Unit::Any, UsageNorms::LEN)],
        measures: false,
    },
    start,
);

fields! {
    /// The parameters of `start`. A weight for each row follows.
    pub(crate) struct Start {
        from_best: bool,
    }

    /// Its figures: the weighted `|A_i|`, and its square.
    pub(crate) struct UsageNorms {
        norm: f64,
        square: f64,
    }

    /// The first parameters of every step.
    pub(crate) struct Stepping {
        weight: f64,
        usage_share: f64,
        extrapolation: Extrapolation,
    }
}

fn start(round: &Round, block: &mut Block) -> Result<()> {
    let (Start { from_best }, row_weights) = Start::unpack_with(&round.signal.parameters);
    if from_best {
        block.recall(BEST);
    }
    block.remember(ANCHOR);
    block.remember(BEFORE);
    let largest_weight = largest(row_weights);
    block.each(round, 0, |local, state, tally| {
        local.weigh_usage(row_weights, largest_weight);
        local.count(state.x, tally);
        let norm = local.usage_norm();
        UsageNorms { norm, square: norm.powi(2) }.add_to(&mut tally.figures);
        Ok(())
    })
}

impl Stepping {
    /// One over the agent's step.
    #[inline]
    pub(crate) fn weight_of(&self, local: &Local) -> f64 {
        self.weight + self.usage_share * local.usage_norm()
    }
}

/// Turns a gradient into the linear term of a proximal step from `anchor`.
#[inline]
pub(crate) fn step_from(anchor: &[f64], weight: f64, pull: &[f64], gradient: &mut [f64]) {
    for ((gradient, pull), anchor) in gradient.iter_mut().zip(pull).zip(anchor) {
        *gradient += pull - weight * anchor;
    }
}
