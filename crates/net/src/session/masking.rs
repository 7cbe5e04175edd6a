//! The coordinator's part in masked rounds: their scales, and what their totals come to.

use equipoise_core::Coordinator;
use equipoise_core::integers::{Reading, Scale, Scaling};

use crate::wire::{Answer, LARGEST_MESSAGE};

#[derive(Default)]
pub(super) struct Masking {
    scaling: Scaling,
    /// Of the latest signal.
    scale: Scale,
    /// In the latest roster.
    pub(super) hosts: usize,
}

impl Masking {
    /// Sets the scale of the next signal.
    pub(super) fn choose_scale(&mut self, coordinator: &Coordinator) -> Result<Vec<i32>, String> {
        self.scale = self.scaling.scale(coordinator, self.hosts);
        // The rest of a report is a few bytes.
        match self.scale.bytes() {
            bytes if bytes < LARGEST_MESSAGE - 64 => Ok(self.scale.to_list()),
            bytes => Err(format!("a masked report would need {bytes} bytes, which is too many")),
        }
    }

    pub(super) fn check(&self, answer: &Answer) -> Result<(), String> {
        let bytes = self.scale.bytes();
        let fits = answer.shape() == ([0; 4], bytes);
        fits.then_some(()).ok_or_else(|| format!("the report must be {bytes} masked bytes"))
    }

    pub(super) fn read(&mut self, coordinator: &Coordinator, total: &Answer) -> Reading {
        self.scaling.read(coordinator, &self.scale, &total.masked, self.hosts)
    }

    pub(super) fn repeats(&self) -> u64 {
        self.scaling.repeats()
    }
}
