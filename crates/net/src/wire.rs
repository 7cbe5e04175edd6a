//! The protocol's messages, their limits, and their counterparts in the core.

use equipoise_core::{self as core, Market};
use serde::{Deserialize, Serialize};
use tonic::Code;

pub(crate) use generated::coordinator_message::Kind as Down;
pub(crate) use generated::host_message::Kind as Up;
pub(crate) use generated::*;

/// Written by `proto/generator`.
#[allow(unreachable_pub, dead_code, clippy::all)]
mod generated {
    include!("../generated/equipoise.v1.rs");
}

pub(crate) const DESCRIPTORS: &[u8] = include_bytes!("../generated/descriptors.bin");

/// The one operation that a host can answer with no earlier state.
pub(crate) const SURVEY: &str = "survey";

/// Among a join's methods, this says that the host can answer audits.
pub(crate) const AUDIT: &str = "audit";

/// Lets a second-order report cross a slow link without waiting for a window update.
pub(crate) const WINDOW_BYTES: u32 = 4 << 20;

const LARGEST_MESSAGE: usize = 256 << 20;

/// The most bytes that a signal or a report can need in this market, with room to spare.
pub(crate) fn round_limit(market: &Market) -> usize {
    let side = market.dimension + market.shared.rows() + 16;
    side.saturating_mul(side).saturating_mul(32).min(LARGEST_MESSAGE)
}

/// The most bytes that a join can need: every id, and a mebibyte of absent ones.
pub(crate) fn join_limit(ids: &[String]) -> usize {
    ids.iter().map(|id| id.len() + 4).sum::<usize>() + (1 << 20)
}

/// Why a stream is ended early.
#[derive(Clone, Debug)]
pub(crate) struct Refusal {
    pub(crate) code: Code,
    pub(crate) reason: String,
}

impl Refusal {
    pub(crate) fn new(code: Code, reason: impl Into<String>) -> Self {
        Self { code, reason: reason.into() }
    }
}

impl From<Up> for HostMessage {
    fn from(kind: Up) -> Self {
        Self { kind: Some(kind) }
    }
}

impl Signal {
    pub(crate) fn new(round: Round, signal: core::Signal) -> Self {
        let core::Signal { operation, average, multipliers, parameters, probes } = signal;
        Self { round: Some(round), operation, average, multipliers, parameters, probes }
    }
}

impl From<Signal> for core::Signal {
    fn from(signal: Signal) -> Self {
        let Signal { operation, average, multipliers, parameters, probes, .. } = signal;
        Self { operation, average, multipliers, parameters, probes }
    }
}

impl Report {
    pub(crate) fn new(round: Round, report: core::Report) -> Self {
        let core::Report { strategy, usage, figures, bounds } = report;
        Self { round: Some(round), strategy, usage, figures, bounds }
    }
}

impl From<Report> for core::Report {
    fn from(Report { strategy, usage, figures, bounds, .. }: Report) -> Self {
        Self { strategy, usage, figures, bounds }
    }
}

/// The agents that answered a survey.
pub(crate) fn surveyed_agents(report: &core::Report) -> Option<f64> {
    report.figures.first().copied()
}

/// Whether any agent that answered a survey held a strategy before it.
pub(crate) fn held_strategies(report: &core::Report) -> bool {
    report.figures.get(1).is_some_and(|&agents| agents > 0.0)
}

/// A [`Round`] as a file holds it.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Round")]
pub(crate) struct StoredRound {
    epoch: u64,
    number: u64,
}

/// Whether reading failed on a message that is too large or unreadable, and not on the transport.
pub(crate) fn is_garbled(status: &tonic::Status) -> bool {
    status.code() == Code::OutOfRange || status.message().starts_with("failed to decode")
}

/// Whether a host should dial again after a stream that ended with this code.
pub(crate) fn is_passing(code: Code) -> bool {
    use Code::{Cancelled, Internal, ResourceExhausted, Unavailable, Unknown};
    matches!(code, Unavailable | ResourceExhausted | Unknown | Internal | Cancelled)
}
