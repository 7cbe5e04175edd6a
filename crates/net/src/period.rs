//! What sets one period of a standing market apart from any other run.

use std::io;
use std::time::Instant;

/// The coordinator's terms for a period.
#[derive(Clone, Debug)]
pub struct Period {
    /// They go into the fingerprint, so that only hosts which agree on them can join.
    pub terms: Vec<u8>,
    /// There is a commit only if the strategies add up to at most zero in this slot.
    pub slot: usize,
    /// When the run goes on without those who have not joined.
    pub begins: Instant,
}

/// A host's word in a standing market. When a call returns, what it did outlasts a power cut.
pub trait Pledge: Send {
    /// Binds the host to stay under what comes of these numbers. An error ends its part in the run.
    fn promise(&mut self, run: u64, strategies: &[f64], spare: f64) -> io::Result<()>;
    /// Every host of the run has promised, and the last promise holds.
    fn commit(&mut self) -> io::Result<()>;
}
