//! Shares a list of jobs between the calling thread and a few others.

use std::sync::{Mutex, PoisonError};

/// The caller works too. Waking a thread takes as long as a small round, so it would not pay to
/// hand everything over and sleep.
pub(crate) struct Threads {
    /// Absent where one thread does the work, or where the system will not start more.
    others: Option<rayon::ThreadPool>,
}

impl Threads {
    /// With `threads` 0 it takes one for each core, and never more than `most`.
    pub(crate) fn new(threads: usize, most: usize) -> Self {
        let threads = match threads {
            0 if most > 1 => std::thread::available_parallelism().map_or(1, usize::from),
            chosen => chosen,
        };
        let others = threads.min(most).saturating_sub(1);
        let build = || rayon::ThreadPoolBuilder::new().num_threads(others).build().ok();
        Self { others: (others > 0).then(build).flatten() }
    }

    pub(crate) fn count(&self) -> usize {
        1 + self.others.as_ref().map_or(0, rayon::ThreadPool::current_num_threads)
    }

    /// The results are in the jobs' order, whichever thread did them.
    pub(crate) fn map<Job, Done: Send>(
        &self,
        jobs: impl ExactSizeIterator<Item = Job> + Send,
        work: impl Fn(Job) -> Done + Sync,
    ) -> Vec<Done> {
        let Some(others) = &self.others else { return jobs.map(work).collect() };
        let mut results: Vec<_> = (0..jobs.len()).map(|_| None).collect();
        let queue = Mutex::new(jobs.zip(&mut results));
        let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = || std::iter::from_fn(take).for_each(|(job, result)| *result = Some(work(job)));
        others.in_place_scope(|scope| {
            (0..others.current_num_threads()).for_each(|_| scope.spawn(|_| drain()));
            drain();
        });
        results.into_iter().flatten().collect()
    }
}
