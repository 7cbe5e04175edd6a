//! The protocol's messages, their limits, and their counterparts in the core.

use equipoise_core::{self as core, Market};
use serde::{Deserialize, Serialize};
use tonic::Code;

use crate::error::breach;
use crate::text::{LONGEST_NAME, printable};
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

/// Asks for the last masked report again, on another scale.
pub(crate) const RESCALE: &str = "rescale";

/// Among a join's methods, this says that the host can answer audits.
pub(crate) const AUDIT: &str = "audit";
/// And this that it can answer `map`, `respond_sparse` and `respond_skew`.
pub(crate) const STRUCTURE: &str = "structure";

/// Reasons for a refusal that a relay knows by their words.
pub(crate) const NO_JOIN: &str = "a stream must begin with a join";
pub(crate) const FAILURE: &str = "the run cannot go on";

/// Lets a second-order report cross a slow link without waiting for a window update.
pub(crate) const WINDOW_BYTES: u32 = 4 << 20;

pub(crate) const LARGEST_MESSAGE: usize = 256 << 20;
/// Forty neighbours and more, each with the longest certificates.
pub(crate) const LARGEST_ROSTER: usize = 1 << 20;
/// A number on the widest scale, over what [`round_limit`] allows it.
const WIDEST_SCALE: usize = 9;

/// The most bytes that a signal or a report can need in this market, with room to spare.
pub(crate) fn round_limit(market: &Market) -> usize {
    let side = market.dimension + market.shared.rows() + 16;
    side.saturating_mul(side).saturating_mul(32).min(LARGEST_MESSAGE)
}

/// The same for a masked report.
pub(crate) fn masked_limit(market: &Market) -> usize {
    round_limit(market).saturating_mul(WIDEST_SCALE).min(LARGEST_MESSAGE)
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

    pub(crate) fn of_failure(error: &crate::Error) -> Self {
        Self::new(Code::FailedPrecondition, format!("{FAILURE}: {error}"))
    }
}

impl From<Up> for HostMessage {
    fn from(kind: Up) -> Self {
        Self { kind: Some(kind) }
    }
}

impl From<Down> for CoordinatorMessage {
    fn from(kind: Down) -> Self {
        Self { kind: Some(kind) }
    }
}

impl Signal {
    pub(crate) fn new(round: Round, signal: core::Signal) -> Self {
        let core::Signal { operation, average, multipliers, parameters, probes } = signal;
        Self {
            round: Some(round),
            operation,
            average,
            multipliers,
            parameters,
            probes,
            scale: Vec::new(),
        }
    }
}

impl From<Signal> for core::Signal {
    fn from(signal: Signal) -> Self {
        let Signal { operation, average, multipliers, parameters, probes, .. } = signal;
        Self { operation, average, multipliers, parameters, probes }
    }
}

impl Finish {
    pub(crate) fn status(&self) -> crate::Result<core::Status> {
        self.status.parse().map_err(|_| {
            let status = printable(&self.status, LONGEST_NAME);
            breach(&format!("ended with the unknown status \"{status}\""))
        })
    }
}

/// A report's numbers, or the sum of several. One of the two parts is empty.
#[derive(Default)]
pub(crate) struct Answer {
    pub(crate) clear: core::Report,
    pub(crate) masked: Vec<u8>,
}

impl Answer {
    /// The lengths of its lists. Only answers of one shape add up.
    pub(crate) fn shape(&self) -> ([usize; 4], usize) {
        (self.clear.lists().map(Vec::len), self.masked.len())
    }

    /// Whether a clear answer to a survey counts other agents than these, if their number is known.
    pub(crate) fn miscounts(
        &self,
        signal: &Signal,
        agents: impl FnOnce() -> Option<usize>,
    ) -> bool {
        signal.operation == SURVEY
            && signal.scale.is_empty()
            && agents().is_some_and(|agents| self.clear.figures.first() != Some(&(agents as f64)))
    }
}

impl Report {
    pub(crate) fn new(round: Round, Answer { clear, masked }: Answer) -> Self {
        let core::Report { strategy, usage, figures, bounds } = clear;
        Self { round: Some(round), strategy, usage, figures, bounds, masked }
    }
}

impl From<Report> for Answer {
    fn from(Report { strategy, usage, figures, bounds, masked, .. }: Report) -> Self {
        Self { clear: core::Report { strategy, usage, figures, bounds }, masked }
    }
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
