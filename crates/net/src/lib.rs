//! The coordinator and agents of Equipoise over gRPC.
//!
//! A [`Server`] runs the coordinator, and [`attend`] runs a host of one agent or many. Both are thin
//! tokio drivers around state machines that have no socket and no clock.

mod attendee;
mod checkpoint;
mod client;
mod digest;
mod error;
mod options;
mod server;
mod session;
#[cfg(test)]
mod tests;
mod text;
mod tls;
mod transport;
mod wire;

pub use client::attend;
pub use error::{Error, Result};
pub use options::{AgentOptions, CoordinatorOptions, Security};
pub use server::Server;
pub use session::Conclusion;
pub use tls::{Authority, Certificate, Credentials};
pub use transport::monitor::is_healthy;
