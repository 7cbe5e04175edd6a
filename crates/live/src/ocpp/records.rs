//! What a central system must keep across a restart: what each charger may hold, and the transactions.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::clock::Clock;
use super::schedule::Slot;
use crate::units::Millis;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Records {
    pub(super) last_transaction: i64,
    /// By identity.
    pub(super) points: BTreeMap<String, PointRecord>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct PointRecord {
    /// Whether the profiles of whoever had it before are gone.
    pub(super) is_cleared: bool,
    /// It has said that it cannot clear them, so it is asked again when it boots.
    pub(super) cannot_clear: bool,
    pub(super) clock: Clock,
    pub(super) takes_watts: bool,
    pub(super) has_one_period: bool,
    /// By number.
    pub(super) connectors: BTreeMap<usize, ConnectorRecord>,
    /// Those that the site file lacks, and whether each is shut.
    pub(super) unlisted: BTreeMap<usize, bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct ConnectorRecord {
    pub(super) default: Slot,
    pub(super) transaction: Option<Transaction>,
    /// The last that ended or was refused, whose readings may still come.
    pub(super) ended: Option<i64>,
    /// Only a status said that it ended.
    pub(super) may_go_on: bool,
    /// The grant of such a one, until it is revoked.
    pub(super) orphan: Option<Slot>,
    /// Its meter has shown more than its profile allows.
    pub(super) ignores: bool,
    /// The writes that its budget has not yet made up for, as of that time.
    pub(super) writes: (f64, Millis),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Transaction {
    pub(super) id: i64,
    /// By the charger's clock, to know a start that is sent again.
    pub(super) stamp: Option<Millis>,
    /// By ours, if we were there.
    pub(super) started: Option<Millis>,
    pub(super) first_wh: Option<f64>,
    pub(super) grant: Slot,
}
