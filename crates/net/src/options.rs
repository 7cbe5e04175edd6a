//! What an operator may choose about the network.

use std::path::PathBuf;
use std::time::Duration;

use crate::Credentials;
use crate::period::Period;

/// How long either side waits for the other to be started.
const START_TIMEOUT: Duration = Duration::from_secs(300);
const KEEP_ALIVE: Duration = Duration::from_secs(15);

/// How connections are protected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Security {
    /// Plain gRPC, refused on any address but loopback.
    #[default]
    Loopback,
    /// Plain gRPC on any address: anyone on the path can read, change and join the run.
    Insecure,
    /// Mutual TLS.
    Tls(Credentials),
}

impl Security {
    pub(crate) fn credentials(&self) -> Option<&Credentials> {
        match self {
            Self::Tls(credentials) => Some(credentials),
            Self::Loopback | Self::Insecure => None,
        }
    }
}

/// The choices of a [`crate::Server`]. Start from the default and set the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoordinatorOptions {
    /// How connections are protected.
    pub security: Security,
    /// How long to wait, from the start, for every agent to join.
    pub join_timeout: Duration,
    /// How long to wait for a round's reports, and so for a host that fell away to return.
    pub round_timeout: Duration,
    /// How long a stopped run waits for the round in flight, and then for hosts to confirm.
    pub stop_timeout: Duration,
    /// How long a peer may leave pings unanswered before its connection counts as dead.
    pub keep_alive: Duration,
    /// Solves the game without agents that miss a deadline, instead of ending as `agents_lost`.
    pub drop_lost: bool,
    /// Has every host mask its reports, so that only the total over all of them can be read.
    pub masked: bool,
    /// A file to save progress in, and to resume from if it exists. The decision to commit is
    /// recorded there. A finished run removes it, once every agent of the market has confirmed.
    pub checkpoint: Option<PathBuf>,
    /// The least time between two checkpoints.
    pub checkpoint_interval: Duration,
    /// A `HOST:PORT` for Prometheus metrics and gRPC health, without TLS.
    pub metrics: Option<String>,
    pub(crate) period: Option<Period>,
}

impl Default for CoordinatorOptions {
    fn default() -> Self {
        Self {
            security: Security::default(),
            join_timeout: START_TIMEOUT,
            round_timeout: Duration::from_secs(60),
            stop_timeout: Duration::from_secs(3),
            keep_alive: KEEP_ALIVE,
            drop_lost: false,
            masked: false,
            checkpoint: None,
            checkpoint_interval: Duration::from_secs(1),
            metrics: None,
            period: None,
        }
    }
}

/// The choices of [`crate::attend`], and of a relay. Start from the default and set the fields
/// that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AgentOptions {
    /// How the connection is protected.
    pub security: Security,
    /// The name in the coordinator's certificate, where that is not the host that is dialled.
    pub server_name: Option<String>,
    /// How long to keep dialling, at the start and after each lost connection.
    pub connect_timeout: Duration,
    /// Answers only under masks, and among at least this many hosts. It forgets any warm start.
    pub min_hosts: Option<usize>,
    /// How long the coordinator may leave pings unanswered before the connection counts as dead.
    pub keep_alive: Duration,
    /// A `HOST:PORT` for Prometheus metrics and gRPC health, without TLS.
    pub metrics: Option<String>,
}

impl Default for AgentOptions {
    fn default() -> Self {
        Self {
            security: Security::default(),
            server_name: None,
            min_hosts: None,
            connect_timeout: START_TIMEOUT,
            keep_alive: KEEP_ALIVE,
            metrics: None,
        }
    }
}

/// Splits a keep-alive into the quiet time before a ping and the wait for its answer.
pub(crate) fn ping_times(keep_alive: Duration) -> (Duration, Duration) {
    let third = keep_alive.clamp(Duration::from_millis(30), Duration::from_secs(86_400)) / 3;
    (third, 2 * third)
}
