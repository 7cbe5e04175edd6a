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
//! `coordinator` puts them in order. Only the agent half uses `agents::local`. No proof rests on
//! the value of a threshold: each says what it guards against, and was set by experiment.

mod clearing;
mod coordinator;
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

pub(super) use coordinator::METHOD;
