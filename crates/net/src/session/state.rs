//! What a session knows.

use std::collections::HashSet;
use std::time::Duration;

use equipoise_core::{
    Acceleration, Algorithm, Checkpoint, Coordinator, Market, Outcome, Settings, Status,
};

use super::masking::Masking;
use crate::checkpoint::{Decision, Snapshot};
use crate::gather::Gathering;
use crate::wire::Round;
use crate::{CoordinatorOptions, Error, Result, digest};

pub(super) enum Phase {
    /// Some agent has no state for this run. A survey goes out once all are here.
    Assembling,
    /// A round is open.
    Running,
    /// The last round has converged. These seats, by their first agents, still owe a draft of it.
    Preparing(HashSet<usize>),
    /// The result is fixed, and hosts are storing their part of it.
    Closing(Box<Ending>),
}

/// Why a run has no outcome.
#[derive(Clone)]
pub(super) enum Abort {
    Game(equipoise_core::Error),
    Network(String),
}

impl From<equipoise_core::Error> for Abort {
    fn from(error: equipoise_core::Error) -> Self {
        Self::Game(error)
    }
}

impl From<Abort> for Error {
    fn from(abort: Abort) -> Self {
        match abort {
            Abort::Game(error) => error.into(),
            Abort::Network(cause) => Self::Network(cause),
        }
    }
}

pub(super) struct Ending {
    pub(super) outcome: Result<Outcome, Abort>,
    /// The round that hosts are to store.
    pub(super) round: Option<Round>,
    /// Present if the run has converged. Its `confirmed` is kept in `saved`.
    pub(super) decision: Option<Decision>,
    /// Agents whose hosts have yet to answer the notice.
    pub(super) awaited: HashSet<usize>,
    pub(super) saved: HashSet<usize>,
    /// Whether hosts that are cut off are waited for.
    pub(super) awaits_the_absent: bool,
    /// Whether hosts stay after they have answered, in case another lacks the final round.
    pub(super) may_reopen: bool,
    /// Agents whose hosts lack the final round, and have not been told that the run is over.
    pub(super) lacking: HashSet<usize>,
}

/// A request to end the run after the round in flight.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub(super) status: Status,
    /// When it gives up on that round, and later on each step of the ending.
    pub(super) until: Duration,
}

pub(crate) struct Session {
    pub(super) market: Market,
    pub(super) settings: Settings,
    pub(super) options: CoordinatorOptions,
    pub(super) coordinator: Coordinator,
    pub(super) gathering: Gathering,
    /// Only in a masked run.
    pub(super) masking: Option<Masking>,
    pub(super) phase: Phase,
    /// Names the run in hosts' drafts. The checkpoint carries it from session to session.
    pub(super) run: u64,
    /// The latest broadcast; number 0 before the first.
    pub(super) round: Round,
    /// The latest round that was absorbed.
    pub(super) completed: Option<Round>,
    /// The method's count of rounds when it last went back to a survey.
    pub(super) surveyed_after: u64,
    /// Broadcasts that were not absorbed, the open one included.
    pub(super) abandoned: u64,
    pub(super) stopping: Option<Stop>,
    /// How often the run has gone on after it had converged, for a host that lacked that round.
    pub(super) reopenings: u32,
    /// Whether some host may hold an earlier round as final. Then no agent may be dropped, since
    /// the rest would divide its share again.
    pub(super) in_doubt: bool,
    /// Whether an earlier coordinator may have ended this run and left no record, until the first
    /// survey shows more.
    pub(super) may_have_predecessor: bool,
    /// Agents that were dropped before that survey, without ever having joined.
    pub(super) dropped_unseen: Vec<usize>,
    /// The point that the run went on from, whose strategies hosts may have stored.
    pub(super) went_on_from: Option<Checkpoint>,
    /// A finished run, until it is clear whether hosts come for its commit or for a new run.
    pub(super) finished: Option<Box<Snapshot>>,
    /// The method of an earlier session.
    pub(super) ran: Option<(Algorithm, Acceleration)>,
    /// Whether the checkpoint must be on disk before another message leaves.
    pub(super) owes_record: bool,
    /// Counts the changes that are worth a checkpoint.
    pub(super) revision: u64,
    pub(super) lost: Vec<usize>,
    pub(super) notes: Vec<String>,
}

impl Session {
    /// `epoch` is a random number that is not zero.
    pub(crate) fn new(
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
        options: &CoordinatorOptions,
        epoch: u64,
    ) -> Result<Self> {
        let fingerprint =
            digest::of_run(market, options.period.as_ref().map(|period| &period.terms[..]))?;
        Ok(Self {
            coordinator: Coordinator::new(market, ids.len(), settings)?,
            gathering: Gathering::new(fingerprint, ids, settings.algorithm, options)?,
            market: market.clone(),
            settings: settings.clone(),
            options: options.clone(),
            masking: options.masked.then(Masking::default),
            phase: Phase::Assembling,
            run: epoch,
            round: Round { epoch, number: 0 },
            completed: None,
            surveyed_after: 0,
            abandoned: 0,
            stopping: None,
            reopenings: 0,
            in_doubt: false,
            may_have_predecessor: options.checkpoint.is_none(),
            dropped_unseen: Vec::new(),
            went_on_from: None,
            finished: None,
            ran: None,
            owes_record: false,
            revision: 0,
            lost: Vec::new(),
            notes: Vec::new(),
        })
    }

    /// The result if the run ends now.
    pub(super) fn outcome(&self, status: Status) -> Outcome {
        let mut outcome = self.coordinator.outcome(status);
        outcome.masked = self.masking.is_some();
        outcome
    }

    pub(super) fn doubt(&mut self) {
        self.owes_record |= !self.in_doubt;
        self.in_doubt = true;
    }

    /// Begins a step of the ending, for which hosts get this long unless the run is being stopped.
    pub(super) fn wait_for_hosts(&mut self, wait: Duration) {
        self.gathering.wait(wait);
        if let Some(stop) = &mut self.stopping {
            stop.until = self.gathering.after(self.options.stop_timeout);
        }
    }
}
