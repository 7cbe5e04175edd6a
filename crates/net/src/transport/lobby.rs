//! Bounds the connections that have not joined, in number and in time.
//!
//! A full lobby evicts its oldest connection and never turns a new one away, so that idle
//! connections cannot keep an agent out.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use futures_util::task::AtomicWaker;
use prometheus_client::metrics::counter::Counter;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

/// How long a connection may last with no host seated on it.
pub(crate) const LONGEST_WAIT: Duration = Duration::from_secs(30);

#[derive(Clone, Default)]
pub(crate) struct Traffic {
    pub(crate) sent: Counter,
    pub(crate) received: Counter,
}

pub(crate) struct Lobby {
    capacity: AtomicUsize,
    traffic: Traffic,
    queue: Mutex<Queue>,
}

#[derive(Default)]
struct Queue {
    issued: u64,
    waiting: BTreeMap<u64, (Instant, Weak<Visitor>)>,
}

/// One connection, as the lobby and the streams on it know it.
pub(crate) struct Visitor {
    pub(crate) address: SocketAddr,
    lobby: Arc<Lobby>,
    ticket: Mutex<Option<u64>>,
    seated: AtomicUsize,
    watches_health: AtomicBool,
    evicted: AtomicBool,
    waker: AtomicWaker,
}

/// Keeps a connection out of the lobby while a host is seated on it.
pub(crate) struct Pass(Arc<Visitor>);

/// A socket that counts its bytes and fails once it is evicted.
pub(super) struct Connection {
    socket: TcpStream,
    pub(super) visitor: Arc<Visitor>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Lobby {
    pub(crate) fn new(capacity: usize, traffic: Traffic) -> Arc<Self> {
        Arc::new(Self { capacity: capacity.into(), traffic, queue: Mutex::default() })
    }

    pub(crate) fn set_capacity(&self, capacity: usize) {
        self.capacity.store(capacity, Ordering::Relaxed);
    }

    pub(super) fn receive(self: &Arc<Self>, socket: TcpStream, address: SocketAddr) -> Connection {
        let visitor = Arc::new(Visitor {
            address,
            lobby: self.clone(),
            ticket: Mutex::default(),
            seated: AtomicUsize::new(0),
            watches_health: AtomicBool::new(false),
            evicted: AtomicBool::new(false),
            waker: AtomicWaker::new(),
        });
        visitor.queue_up();
        self.make_room(self.capacity.load(Ordering::Relaxed));
        Connection { socket, visitor }
    }

    /// Evicts the oldest connections, until no more than `most` wait.
    fn make_room(&self, most: usize) {
        while lock(&self.queue).waiting.len() > most {
            self.evict_oldest();
        }
    }

    pub(super) fn evict_oldest(&self) {
        let oldest = lock(&self.queue).waiting.pop_first();
        if let Some(visitor) = oldest.and_then(|(_, (_, visitor))| visitor.upgrade()) {
            visitor.evict();
        }
    }

    /// Evicts the connections that have waited this long, but for those that watch our health.
    pub(super) fn evict_after(&self, wait: Duration) {
        let late: Vec<_> = (lock(&self.queue).waiting.values())
            .take_while(|(since, _)| since.elapsed() >= wait)
            .filter_map(|(_, visitor)| visitor.upgrade())
            .collect();
        for visitor in late.iter().filter(|visitor| !visitor.watches_health.load(Ordering::Relaxed))
        {
            visitor.leave_queue();
            visitor.evict();
        }
    }
}

impl Visitor {
    /// Lets it stay for any time. It still makes room in a full lobby.
    pub(super) fn watch_health(&self) {
        self.watches_health.store(true, Ordering::Relaxed);
    }

    fn evict(&self) {
        self.evicted.store(true, Ordering::Release);
        self.waker.wake();
    }

    pub(crate) fn seat(self: &Arc<Self>) -> Pass {
        self.seated.fetch_add(1, Ordering::AcqRel);
        self.leave_queue();
        Pass(self.clone())
    }

    fn queue_up(self: &Arc<Self>) {
        let mut ticket = lock(&self.ticket);
        if ticket.is_none() && self.seated.load(Ordering::Acquire) == 0 {
            let mut queue = lock(&self.lobby.queue);
            queue.issued += 1;
            let number = *ticket.insert(queue.issued);
            queue.waiting.insert(number, (Instant::now(), Arc::downgrade(self)));
        }
    }

    fn leave_queue(&self) {
        if let Some(ticket) = lock(&self.ticket).take() {
            lock(&self.lobby.queue).waiting.remove(&ticket);
        }
    }

    fn check(&self, context: &Context) -> io::Result<()> {
        // The task that serves a seated host left its waker here before the join.
        if self.seated.load(Ordering::Relaxed) == 0 {
            self.waker.register(context.waker());
        }
        if self.evicted.load(Ordering::Acquire) {
            return Err(io::Error::new(io::ErrorKind::TimedOut, "it did not join in time"));
        }
        Ok(())
    }
}

impl Drop for Visitor {
    fn drop(&mut self) {
        self.leave_queue();
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        self.0.seated.fetch_sub(1, Ordering::AcqRel);
        self.0.queue_up();
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        self.visitor.check(context)?;
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.socket).poll_read(context, buffer))?;
        self.visitor.lobby.traffic.received.inc_by((buffer.filled().len() - before) as u64);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[io::IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        self.visitor.check(context)?;
        let written = ready!(Pin::new(&mut self.socket).poll_write_vectored(context, slices))?;
        self.visitor.lobby.traffic.sent.inc_by(written as u64);
        Poll::Ready(Ok(written))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;
    use tokio::net::TcpListener;

    use super::*;

    #[tokio::test]
    async fn the_oldest_connection_without_a_seat_makes_room() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let lobby = Lobby::new(2, Traffic::default());
        let arrive = async || lobby.receive(TcpStream::connect(address).await.unwrap(), address);
        let seated = arrive().await;
        let _pass = seated.visitor.seat();
        let mut connections = [seated, arrive().await, arrive().await, arrive().await];
        let mut open = async || {
            let mut open = Vec::new();
            for connection in &mut connections {
                open.push(connection.write_all(b"?").await.is_ok());
            }
            open
        };
        assert_eq!(open().await, [true, false, true, true]);
        lobby.evict_after(Duration::ZERO);
        assert_eq!(open().await, [true, false, false, false]);
    }
}
