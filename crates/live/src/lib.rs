//! Live charging, as state machines with no clock and no I/O.
//!
//! A [`Controller`] gives each charger of a [`Layout`] its current. A [`Grid`] shares one limit among
//! sites, a [`Central`] system drives real chargers, and a [`Replay`] plays a log through the same controller.
//!
//! This crate serves the other Equipoise crates, and is no part of the stable interface.

mod control;
mod grid;
mod layout;
mod ocpp;
mod replay;
mod units;
mod worth;

pub use control::{Controller, Fault, Figures, Setpoints, State, View};
pub use grid::{Bid, Grid, Holding, Ledger, Membership, Timetable};
pub use layout::{Charger, Circuit, Layout};
pub use ocpp::{Central, Event, Order};
pub use replay::{Choices, Policy, Replay, Score, Simulation, Stay, World};
pub use units::{Millis, stamp};
