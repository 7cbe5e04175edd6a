//! How far a driver has a charger in hand.

use serde::Serialize;

use crate::units::Tenths;

/// Such a charger counts on all of its phases, since any car may come to it unseen.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Tether {
    /// It counts at this much, whatever its setpoint.
    #[serde(skip)]
    pub(crate) floor: Tenths,
    /// Its current, if that cannot be changed now. It is at most the floor.
    #[serde(skip)]
    pub(crate) fixed: Option<Tenths>,
    /// It can be given no more.
    #[serde(skip)]
    pub(crate) ceiling: Option<Tenths>,
    pub(crate) state: &'static str,
    /// For a person, unless all is well.
    pub(crate) note: Option<String>,
    /// The most that it may allow now, as far as is known.
    pub(crate) counted_amps: f64,
    /// What the charge point last said of it.
    pub(crate) status: Option<String>,
}
