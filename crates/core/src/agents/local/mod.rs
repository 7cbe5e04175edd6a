//! Agents in packed form, and the exact solvers of their local problems.
//!
//! An operation visits a [`Block`] and asks each [`Local`] for a step, which `boxed`, `separable`,
//! `dual` or `general` takes. This folder uses `game`, `round` and `numeric`.

mod audit;
mod block;
mod blur;
mod boxed;
mod conic;
mod curves;
mod dual;
mod general;
mod member;
mod pack;
mod polyhedron;
mod problem;
mod round;
mod separable;
mod solver;
mod support;
mod tally;
#[cfg(test)]
mod tests;
mod total;
mod usage;

pub(crate) use block::{AgentHalf, Block, State};
pub(super) use pack::used_window;
pub(crate) use problem::{Problem, Work};
pub(crate) use round::Round;
pub(crate) use solver::{Local, Task};
pub(crate) use tally::Pieces;
pub(crate) use usage::SparseUsage;
