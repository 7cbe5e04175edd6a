//! One connection of the simulated network.

use std::collections::VecDeque;
use std::time::Duration;

use crate::wire::{Down, Up};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Closure {
    Orderly,
    Broken,
    Refused,
}

/// In each direction the stream's end follows the messages: `None` up, and an `Err` down.
#[derive(Default)]
pub(super) struct Stream {
    pub(super) host: usize,
    pub(super) up: VecDeque<Option<Up>>,
    pub(super) down: VecDeque<Result<Down, Closure>>,
    pub(super) up_from: Duration,
    pub(super) down_from: Duration,
    pub(super) broken: bool,
    pub(super) signals: Vec<Down>,
    pub(super) reports: Vec<Up>,
    /// The agents that its coordinator had dropped when it last sent a `Finish`.
    pub(super) dropped: Vec<String>,
}

impl Stream {
    /// All that is in flight is lost.
    pub(super) fn sever(&mut self, noticed: Duration) {
        self.up = [None].into();
        self.down = [Err(Closure::Broken)].into();
        self.up_from = noticed;
        self.broken = true;
    }

    /// The coordinator is gone. What it had sent may still arrive.
    pub(super) fn orphan(&mut self, closure: Closure) {
        self.up.clear();
        self.down.push_back(Err(closure));
        self.broken = true;
    }
}
