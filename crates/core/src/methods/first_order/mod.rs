//! What the paper's methods share: a start round, step sizes, and the coordinator's copy of the
//! iterate. A method adds its operation and a [`Rule`].

mod iterate;
mod iteration;
mod operations;
mod steps;

pub(super) use iterate::Iterates;
pub(super) use iteration::{FirstOrder, Rule};
pub(super) use operations::{START, Stepping, step_from};
pub(super) use steps::{INSIDE, Steps, reciprocal};
