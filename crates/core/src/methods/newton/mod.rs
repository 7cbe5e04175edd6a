//! Safeguarded semismooth Newton on the broadcast average and the multipliers.
//!
//! | section of `docs/newton.md` | files |
//! | --- | --- |
//! | one round | `operation` travels; `respond`, `sensitivity` and `skew` are the agent half |
//! | the step | `model`, `step`, `clearing`, `radius`, `reach`, `search` |
//! | finding the structure | `facts` travel; `map` and `sparse_sums` are the agent half; `mapping`, `pattern` |
//! | using it | `hierarchy`, `demand`; `system` solves `equation`s with `family`, `top` and `lift` |
//! | costs with no curvature | `stage` |
//! | the safeguard | `safeguard` |
//! | limits | `watch` |
//!
//! `coordinator` puts them in order. Only the agent half uses `agents::local`. No proof rests on
//! the value of a threshold: each says what it guards against, and was set by experiment.

mod clearing;
mod coordinator;
mod demand;
mod equation;
mod facts;
mod family;
mod hierarchy;
mod lift;
mod map;
mod mapping;
mod model;
mod operation;
mod pattern;
mod radius;
mod reach;
mod respond;
mod safeguard;
mod search;
mod sensitivity;
mod skew;
mod sparse_sums;
mod stage;
mod step;
mod system;
mod top;
mod watch;

pub(super) use coordinator::METHOD;
