//! Tests that need the wire's types: faults on virtual time, and peers that misbehave on loopback.

mod admission;
mod disk;
mod ending;
mod faults;
mod fixtures;
mod judge;
mod peers;
mod stream;
mod world;
