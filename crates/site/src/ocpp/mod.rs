//! The sockets of a central system: `door` says who may connect, `connection` moves one charge point's
//! frames, and `driver` gives them to the state machine, whose orders leave only once they are on disk.

mod connection;
mod door;
mod driver;

pub(crate) use driver::Driver;
