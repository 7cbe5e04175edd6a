//! Many hosts' streams through one, as state machines with no socket and no clock.
//!
//! A `junction` is a relay's lower end: it passes its streams upward and adds up their reports. A
//! `switchboard` is the upper end, in a coordinator or another relay: it makes each of those streams
//! a peer like any other. Seats stay with the coordinator, so a relay has nothing to lose.

mod junction;
mod runs;
mod switchboard;

pub(crate) use self::junction::Junction;
pub(crate) use self::switchboard::{Arrival, Switchboard};
