//! Keeps a host's draft and its final strategies.

use std::io;

use equipoise_core::Status;
use serde::{Deserialize, Serialize};

use crate::period::Pledge;
use crate::wire::{Draft, Prepare, Round, StoredRound};

/// A draft. It stays until the coordinator has heard that it was committed, so that a host which is started again
/// can commit it, and can tell a coordinator without a record that the run may have ended.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) run: u64,
    #[serde(with = "StoredRound")]
    pub(crate) round: Round,
    /// Absent if the agents' data have changed since.
    pub(crate) x: Option<Vec<f64>>,
}

/// A host's disk. When a call returns, what it did outlasts a power cut. One that is cut short
/// leaves each file as it was, or as it should become.
pub(crate) trait Shelf: Send {
    fn write_draft(&mut self, draft: &Record) -> io::Result<()>;
    /// Shows that the strategies beside it are final. A later draft takes its place.
    fn mark_committed(&mut self) -> io::Result<()>;
    /// Whether it is committed or not.
    fn remove_draft(&mut self) -> io::Result<()>;
    fn write_strategies(&mut self, status: Status, x: &[f64]) -> io::Result<()>;
    fn remove_strategies(&mut self) -> io::Result<()>;
}

pub(crate) enum Keeper {
    /// Stores in one step, and so keeps no draft.
    Callback(Box<dyn FnMut(Vec<f64>) -> io::Result<()> + Send>),
    Disk {
        shelf: Box<dyn Shelf>,
        draft: Option<Record>,
    },
    /// In a standing market, with its terms. A promise is never withdrawn, and nothing else is stored.
    Pledge {
        pledge: Box<dyn Pledge>,
        terms: Vec<u8>,
        promised: Option<Round>,
    },
}

impl Keeper {
    /// What a join says of it.
    pub(super) fn draft(&self) -> Option<Draft> {
        match self {
            Self::Callback(_) => None,
            Self::Disk { draft: Some(draft), .. } => {
                Some(Draft { run: draft.run, round: draft.x.is_some().then_some(draft.round) })
            }
            Self::Disk { .. } | Self::Pledge { .. } => Some(Draft::default()),
        }
    }

    pub(super) fn terms(&self) -> Option<&[u8]> {
        let Self::Pledge { terms, .. } = self else { return None };
        Some(terms)
    }

    pub(super) fn prepare(
        &mut self,
        prepare: &Prepare,
        round: Round,
        x: Vec<f64>,
    ) -> io::Result<()> {
        match self {
            Self::Callback(_) => {
                Err(io::Error::other("the coordinator asked for a draft, and this host keeps none"))
            }
            Self::Disk { shelf, draft } => {
                shelf.write_draft(draft.insert(Record { run: prepare.run, round, x: Some(x) }))?;
                if prepare.withdraw { shelf.remove_strategies() } else { Ok(()) }
            }
            Self::Pledge { pledge, promised, .. } => {
                *promised = None;
                pledge.promise(prepare.run, &x, prepare.spare)?;
                *promised = Some(round);
                Ok(())
            }
        }
    }

    /// Makes the draft final. False if there is none of this round.
    pub(super) fn commit(&mut self, decided: Round) -> io::Result<bool> {
        match self {
            Self::Disk { shelf, draft: Some(Record { round, x: Some(x), .. }) }
                if *round == decided =>
            {
                shelf.write_strategies(Status::Converged, x)?;
                shelf.mark_committed().map(|()| true)
            }
            Self::Pledge { pledge, promised, .. } if *promised == Some(decided) => {
                pledge.commit().map(|()| true)
            }
            _ => Ok(false),
        }
    }

    /// Stores in one step.
    pub(super) fn store(&mut self, status: Status, x: Vec<f64>) -> io::Result<()> {
        match self {
            Self::Callback(save) => save(x),
            Self::Disk { shelf, .. } => shelf.write_strategies(status, &x),
            Self::Pledge { .. } => Ok(()),
        }
    }

    pub(super) fn discard_draft(&mut self) -> io::Result<()> {
        let Self::Disk { shelf, draft } = self else { return Ok(()) };
        shelf.remove_draft()?;
        *draft = None;
        Ok(())
    }
}
