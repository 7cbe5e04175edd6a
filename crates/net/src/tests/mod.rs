//! Tests that need the wire's types: faults on virtual time, and peers that misbehave on loopback.

mod admission;
mod chain;
mod dishonest;
mod disk;
mod ending;
mod faults;
mod fixtures;
mod judge;
mod peers;
mod standing;
mod stream;
mod world;
