//! Coordinators and agents as real processes on loopback.
#![cfg(unix)]

pub(crate) mod cluster;
mod tap;

mod ending;
mod failures;
mod masks;
mod operations;
mod processes;
mod relays;
mod rounds;
mod security;
mod supervisor;
mod wire;
