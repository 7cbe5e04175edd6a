//! The limits as a flow network: what they allow before a solve, and keeping them after it. Of
//! the plan it may use only the fleet.

mod allowance;
mod flow;
mod network;
mod repair;

pub(crate) use allowance::Allowance;
pub use flow::Graph;
pub(crate) use repair::keep_limits;
