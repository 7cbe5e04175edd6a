//! Spreads a check over threads, through one call of rayon, which is slow to compile for each type.

use std::sync::OnceLock;

use rayon::prelude::*;

pub(super) fn all(jobs: usize, holds: &(dyn Fn(usize) -> bool + Sync)) -> bool {
    (0..jobs).into_par_iter().all(holds)
}

/// The results are in the jobs' order.
pub(super) fn map<T: Send + Sync>(jobs: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let results: Vec<_> = (0..jobs).map(|_| OnceLock::new()).collect();
    all(jobs, &|job| results[job].set(work(job)).is_ok());
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
