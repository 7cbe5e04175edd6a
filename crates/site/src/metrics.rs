//! What a site tells Prometheus.

use std::sync::atomic::AtomicU64;

use equipoise_live::View;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

type Level = Gauge<f64, AtomicU64>;

pub(crate) struct Metrics {
    pub(crate) replan_seconds: Histogram,
    pub(crate) rounds: Counter,
    pub(crate) safe_rules: Counter,
    pub(crate) refusals: Counter,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        Self {
            replan_seconds: Histogram::new(exponential_buckets(0.001, 4.0, 6)),
            rounds: Counter::default(),
            safe_rules: Counter::default(),
            refusals: Counter::default(),
        }
    }

    pub(crate) fn text(&self, view: &View) -> String {
        let mut registry = Registry::with_prefix("equipoise_site");
        registry.register("replan_seconds", "The time of a re-plan", self.replan_seconds.clone());
        registry.register("rounds", "Rounds of all re-plans", self.rounds.clone());
        registry.register(
            "safe_rules",
            "Re-plans that fell to the safe rule",
            self.safe_rules.clone(),
        );
        registry.register("refusals", "Requests that were refused", self.refusals.clone());
        let sessions = || view.sessions.values();
        let allowance = view.market.as_ref().map(|market| market.allowance_kw);
        for (name, help, value) in [
            ("sessions", "Cars that are plugged in", Some(sessions().count() as f64)),
            (
                "charging",
                "Cars that are offered a current",
                Some(sessions().filter(|it| it.amps > 0.0).count() as f64),
            ),
            (
                "shortfall_kwh",
                "What the cars are expected to lack",
                Some(sessions().fold(0.0, |sum, it| sum + it.shortfall_kwh)),
            ),
            ("allowance_kw", "The site's part of a shared limit", allowance),
        ] {
            if let Some(value) = value {
                let level = Level::default();
                level.set(value);
                registry.register(name, help, level);
            }
        }
        let [loads, limits] =
            std::array::from_fn(|_| Family::<Vec<(&str, String)>, Level>::default());
        for circuit in &view.circuits {
            // The library leaves the escaping of labels to its user.
            let id = ("circuit", circuit.id.replace('\\', r"\\").replace('"', r#"\""#));
            limits.get_or_create(&vec![id.clone()]).set(circuit.limit_amps);
            for phase in 0..3 {
                let labels = vec![id.clone(), ("phase", format!("L{}", phase + 1))];
                loads
                    .get_or_create(&labels)
                    .set(circuit.other_amps[phase] + circuit.charging_amps[phase]);
            }
        }
        registry.register("circuit_amps", "The other load and what the chargers allow", loads);
        registry.register("circuit_limit_amps", "On each phase", limits);
        let mut text = String::new();
        let _ = encode(&mut text, &registry);
        text
    }
}
