//! The controller: from sessions, other load and prices to each charger's current.
//!
//! `state` is what must outlast a restart, with `session`, `uptake`, `meter`, `tariff` and `usual`. A
//! re-plan turns each session into a `claim`, and that into a `player` of a `game` over `slots`, under
//! `limits` less a `reserve`. The equilibrium says who is most urgent, and `dispatch` turns that into
//! currents that a charger can give; `rules` need no solver. `plan` runs these steps, `controller` takes
//! the events, and `view` explains the result. A driver may put a charger on a `tether`. It may
//! use `layout`, `grid`, and the records of `ocpp`.

mod claim;
mod controller;
mod dispatch;
mod game;
mod limits;
mod meter;
mod plan;
mod player;
mod reserve;
pub(crate) mod rules;
mod session;
mod slots;
mod state;
mod tariff;
mod tether;
mod uptake;
mod usual;
mod view;

pub(crate) use claim::Claim;
pub use controller::{Controller, Fault};
pub use session::Figures;
pub(crate) use session::Session;
pub use state::State;
pub(crate) use tether::Tether;
pub use view::{Setpoints, View};
