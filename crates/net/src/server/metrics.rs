//! What a coordinator tells Prometheus.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::transport::lobby::Traffic;

#[derive(Clone)]
pub(super) struct Metrics {
    pub(super) rounds: Counter,
    pub(super) residual: Gauge<f64, AtomicU64>,
    pub(super) connected_agents: Gauge,
    pub(super) expected_agents: Gauge,
    pub(super) round_seconds: Histogram,
    pub(super) refusals: Counter,
    pub(super) traffic: Traffic,
}

impl Metrics {
    pub(super) fn new() -> Self {
        Self {
            rounds: Counter::default(),
            residual: Gauge::default(),
            connected_agents: Gauge::default(),
            expected_agents: Gauge::default(),
            round_seconds: Histogram::new(exponential_buckets(0.000_25, 4.0, 10)),
            refusals: Counter::default(),
            traffic: Traffic::default(),
        }
    }

    pub(super) fn registry(&self) -> Registry {
        let mut registry = Registry::with_prefix("equipoise");
        registry.register("rounds", "Rounds of the run", self.rounds.clone());
        registry.register("residual", "The last relative KKT residual", self.residual.clone());
        registry.register(
            "connected_agents",
            "Agents with a live host",
            self.connected_agents.clone(),
        );
        registry.register("expected_agents", "Agents in the game", self.expected_agents.clone());
        registry.register(
            "round_seconds",
            "From a broadcast to its last report",
            self.round_seconds.clone(),
        );
        registry.register(
            "refusals",
            "Streams that were refused or expelled",
            self.refusals.clone(),
        );
        registry.register(
            "sent_bytes",
            "Bytes sent, with HTTP/2 and TLS",
            self.traffic.sent.clone(),
        );
        registry.register(
            "received_bytes",
            "Bytes received, with HTTP/2 and TLS",
            self.traffic.received.clone(),
        );
        registry
    }
}
