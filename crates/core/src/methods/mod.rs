//! The methods. Each has a file or a folder with its equations, its assumptions, the numbers that it
//! sends, and both of its halves: the agents' on `agents::local`, the coordinator's on sums alone.
//!
//! `method` is what a method implements, `first_order` what the paper's methods share, and `choice`
//! lists them all and picks one.

mod apa;
mod choice;
mod cppp;
mod fbf;
mod first_order;
mod forb;
mod itr;
mod method;
mod momentum;
mod monotonicity;
mod newton;
mod pfb;
mod ppp;

pub(crate) use choice::{Choice, agent_halves, choose};
pub(crate) use method::{Beginning, Context, Method, Residual, Step};
