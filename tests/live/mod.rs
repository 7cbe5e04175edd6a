//! Sites, their market and replays as real processes on loopback.
#![cfg(unix)]

mod api;
mod client;
mod market;
mod replay;
mod state;
