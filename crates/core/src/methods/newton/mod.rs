//! Safeguarded semismooth Newton on the broadcast average and the multipliers.
//!
//! | section of `docs/newton.md` | files |
//! | --- | --- |
//! | one round | `operation` travels; `respond` and `sensitivity` are the agent half |
//! | the step | `model`, `step`, `clearing`, `radius`, `search` |
//! | costs with no curvature | `stage` |
//! | the safeguard | `safeguard` |
//! | limits | `watch` |
//!
//! `iteration` is the coordinator half, which puts them in order.

mod clearing;
mod iteration;
mod model;
mod operation;
mod radius;
mod respond;
mod safeguard;
mod search;
mod sensitivity;
mod stage;
mod step;
mod watch;

pub(super) use iteration::METHOD;
