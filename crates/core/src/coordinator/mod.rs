//! The public side: it sees the market and the sums of reports, and decides when a run ends. It uses
//! `round` and the coordinator halves of `methods`, and nothing of `agents`.

mod auditor;
mod certificate;
mod checkpoint;
mod machine;
mod outcome;
mod scaling;
mod stop_test;

pub use checkpoint::Checkpoint;
pub use machine::Coordinator;
pub use outcome::{Outcome, Progress, Status};
pub use scaling::{Reading, Scaling};
