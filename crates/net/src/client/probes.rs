//! What a host tells health checks and Prometheus.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use tokio::task::JoinSet;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::Result;
use crate::transport::monitor;

pub(super) struct Probes {
    pub(super) reports: Counter,
    joined: Gauge,
    health: HealthReporter,
    server: JoinSet<()>,
}

impl Probes {
    pub(super) async fn serve(address: Option<&str>) -> Result<Self> {
        let mut probes = Self {
            reports: Counter::default(),
            joined: Gauge::default(),
            health: HealthReporter::new(),
            server: JoinSet::new(),
        };
        probes.set_joined(false).await;
        if let Some(listener) = monitor::bind(address).await? {
            let mut registry = Registry::with_prefix("equipoise_host");
            registry.register("reports", "Reports sent", probes.reports.clone());
            registry.register(
                "joined",
                "1 while the host is joined to a run",
                probes.joined.clone(),
            );
            probes.server.spawn(monitor::serve(listener, probes.health.clone(), registry));
        }
        Ok(probes)
    }

    pub(super) async fn set_joined(&self, joined: bool) {
        self.joined.set(joined.into());
        let status = if joined { ServingStatus::Serving } else { ServingStatus::NotServing };
        self.health.set_service_status("", status).await;
    }
}
