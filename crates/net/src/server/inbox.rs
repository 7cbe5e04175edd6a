//! A queue that wakes its reader once for a round's reports, and not for each.
//!
//! Every wake takes a core from the connections. With a thousand of them, that shows in the
//! time of a round.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::sync::{Notify, mpsc};

const CAPACITY: usize = 1024;

struct Bell {
    ring: Notify,
    /// The reader sleeps until this many are in the queue.
    awaited: AtomicUsize,
}

pub(super) struct Sender<T> {
    queue: mpsc::Sender<T>,
    bell: Arc<Bell>,
}

pub(super) struct Inbox<T> {
    queue: mpsc::Receiver<T>,
    bell: Arc<Bell>,
}

pub(super) fn inbox<T>() -> (Sender<T>, Inbox<T>) {
    let (sender, receiver) = mpsc::channel(CAPACITY);
    let bell = Arc::new(Bell { ring: Notify::new(), awaited: AtomicUsize::new(1) });
    (Sender { queue: sender, bell: bell.clone() }, Inbox { queue: receiver, bell })
}

impl<T> Sender<T> {
    pub(super) fn is_closed(&self) -> bool {
        self.queue.is_closed()
    }

    /// Waits while the queue is full. False if the reader has gone.
    pub(super) async fn send(&self, item: T, is_urgent: bool) -> bool {
        let is_sent = self.queue.send(item).await.is_ok();
        let queued = CAPACITY - self.queue.capacity();
        if is_urgent || queued >= self.bell.awaited.load(Ordering::SeqCst) {
            self.bell.ring.notify_one();
        }
        is_sent
    }
}

impl<T> Inbox<T> {
    /// Waits for an urgent item, or for this many others. It may be cancelled, and may end early.
    pub(super) async fn wait(&self, count: usize) {
        let count = count.clamp(1, CAPACITY);
        self.bell.awaited.store(count, Ordering::SeqCst);
        if self.queue.len() < count {
            self.bell.ring.notified().await;
        } else {
            // A reader that always finds work must not keep its thread from other tasks.
            tokio::task::coop::consume_budget().await;
        }
    }

    pub(super) fn len(&self) -> usize {
        self.queue.len()
    }

    pub(super) fn take(&mut self) -> Option<T> {
        self.queue.try_recv().ok()
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn the_reader_wakes_for_the_last_awaited_item_an_urgent_one_or_a_full_queue() {
        for (awaited, sent, is_urgent, wakes) in [
            (3, 2, false, false),
            (3, 3, false, true),
            (3, 1, true, true),
            (5000, CAPACITY, false, true),
        ] {
            let (sender, inbox) = inbox();
            let mut wait = Box::pin(inbox.wait(awaited));
            assert!((&mut wait).now_or_never().is_none());
            for item in 0..sent {
                assert!(sender.send(item, is_urgent).await);
            }
            assert_eq!(wait.now_or_never().is_some(), wakes, "{sent} of {awaited}");
        }
    }
}
