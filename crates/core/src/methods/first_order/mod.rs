//! What the paper's methods share: a start round, step sizes, and the coordinator's copy of the
//! iterate. A method adds its operation and a [`Rule`]. Nothing here uses a method.

mod coordinator;
mod iterates;
mod operations;
mod steps;

pub(super) use coordinator::{FirstOrder, Rule};
pub(super) use iterates::Iterates;
pub(super) use operations::{START, Stepping, step_from};
pub(super) use steps::{INSIDE, Steps, reciprocal};
