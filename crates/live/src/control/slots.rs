//! The slots of a plan.

use std::ops::Range;

use equipoise_tables::time::{DAY, HOUR, MINUTE};

use crate::units::{Millis, hours, next_multiple};

/// With shorter steps, only the slots up to the next such time are that short.
const USUAL_LENGTH: Millis = 15 * MINUTE;
const MOST_SHORT_SLOTS: usize = 15;
const MOST_FINE_SLOTS: usize = 2;
/// Less than this part of a step joins the next slot, since the solver does badly with a tiny one.
const SLIVER: Millis = 16;

/// The first slot runs from now to the next step. All ends are the same from plan to plan, so the last
/// plan's prices fit the next.
#[derive(Clone, Debug, Default)]
pub(super) struct Slots {
    /// One more than there are slots.
    pub(super) edges: Vec<Millis>,
}

impl Slots {
    /// Up to the last departure, for a day at most. A coarse plan has longer slots after the first.
    pub(super) fn new(now: Millis, step: Millis, last_departure: Millis, is_coarse: bool) -> Self {
        let long = (USUAL_LENGTH + step - 1) / step * step;
        let end = last_departure.min(now - now.rem_euclid(long) + DAY);
        let mut edges = vec![now, next_multiple(now + step / SLIVER, step)];
        while let Some(&last) = edges.last().filter(|&&last| last < end) {
            let is_near = edges.len() <= MOST_SHORT_SLOTS && last % long != 0;
            let is_far = is_coarse && edges.len() > MOST_FINE_SLOTS;
            let length = if is_near {
                step
            } else if is_far {
                (HOUR / long).max(1) * long
            } else {
                long
            };
            edges.push(next_multiple(last, length));
        }
        Self { edges }
    }

    pub(super) fn len(&self) -> usize {
        self.edges.len() - 1
    }

    pub(super) fn end(&self) -> Millis {
        self.edges[self.len()]
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Range<Millis>> {
        self.edges.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// The hours of each slot that lie before a moment.
    pub(super) fn hours_before(&self, end: Millis) -> impl Iterator<Item = f64> {
        self.all().map(move |slot| hours((slot.end.min(end) - slot.start).max(0)))
    }

    /// The slot that a moment is in, or the nearest.
    pub(super) fn at(&self, moment: Millis) -> usize {
        self.edges.partition_point(|&edge| edge <= moment).clamp(1, self.len()) - 1
    }
}
