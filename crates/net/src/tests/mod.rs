//! Tests that need the wire's types: faults on virtual time, and peers that misbehave on loopback.

mod admission;
mod faults;
mod fixtures;
mod peers;
mod world;
