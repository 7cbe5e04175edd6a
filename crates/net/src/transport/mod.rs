//! Addresses, sockets and ports, for the server and the client alike. It knows nothing of rounds.

pub(crate) mod address;
pub(crate) mod channel;
pub(crate) mod listener;
pub(crate) mod lobby;
pub(crate) mod monitor;
