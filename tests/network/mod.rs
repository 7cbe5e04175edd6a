//! Coordinators and agents as real processes on loopback.
#![cfg(unix)]

pub(crate) mod cluster;
mod tap;

mod ending;
mod failures;
mod operations;
mod processes;
mod rounds;
mod security;
mod supervisor;
mod wire;
