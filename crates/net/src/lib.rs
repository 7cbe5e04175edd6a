//! The coordinator and agents of Equipoise over gRPC.
//!
//! A [`Server`] runs the coordinator, and [`attend_and_commit`] or [`attend`] a host of one agent
//! or many. A [`Relay`] may stand between them. They are thin tokio drivers around state machines
//! that have no socket and no clock.

mod attendee;
mod checkpoint;
mod client;
mod digest;
mod error;
mod gather;
mod mask;
mod options;
mod period;
mod relay;
mod server;
mod session;
#[cfg(test)]
mod tests;
mod text;
mod tls;
mod transport;
mod wire;

pub use attendee::ScheduleDirectory;
pub use client::{attend, attend_and_commit};
pub use error::{Error, Result};
pub use options::{AgentOptions, CoordinatorOptions, Security};
pub use server::{Ended, Relay, Server};
pub use session::Conclusion;
pub use tls::{Authority, Certificate, Credentials};
pub use transport::monitor::is_healthy;
#[doc(hidden)]
pub use {
    client::attend_period,
    period::{Period, Pledge},
    transport::listener::{check_address, is_loopback, listen},
};
