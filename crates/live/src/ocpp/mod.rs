//! A central system of OCPP 1.6J, with no socket and no clock.
//!
//! **The invariant:** if nothing more were ever heard, what the chargers would allow stays within every
//! circuit at every later instant. `records` keeps each profile that a connector may hold, a `schedule`
//! each, and the `timeline` adds them up. `grants` sends nothing that the timeline has no room for, and
//! room is freed only by an answer. So lowering comes before raising, whatever the controller wishes.
//!
//! `central` takes the events. `fleet` is who is there and how far each is trusted, and `setup` makes them
//! ours. `inbound` answers their calls. `calls` chooses ours, `outbound` writes them, and `answers` takes
//! what comes back. `sessions` and `tethers` tell the controller of cars and chargers.

mod answers;
mod calls;
mod central;
mod clock;
mod fleet;
mod grants;
mod inbound;
mod link;
mod outbound;
mod readings;
mod records;
mod schedule;
mod sessions;
mod setup;
mod tethers;
mod timeline;

pub use central::{Central, Event, Order};
pub(crate) use records::Records;
