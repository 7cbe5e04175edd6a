//! Gives a central system its connections, its ticks and its disk.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use equipoise_live::{Central, Controller, Event, Millis, Order};
use equipoise_net::Result;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tracing::{info, warn};

use super::connection::{News, Post, Stream, converse, greet};
use super::door::Door;
use crate::api::Access;
use crate::rate::Rate;
use crate::service::Service;

const TICK: Duration = Duration::from_millis(100);
/// Connections that have not said who they are, beyond one for each charge point. The oldest makes room.
const MOST_STRANGERS: usize = 256;
/// A charger that has left so many frames unread is stalled.
const BACKLOG: usize = 64;

struct Line {
    number: u64,
    outbox: mpsc::Sender<String>,
}

pub(crate) struct Driver {
    central: Arc<Mutex<Central>>,
    door: Arc<Door>,
    /// By charge point.
    lines: Vec<Option<Line>>,
    events: Vec<Event>,
    /// It keeps a charger from filling the log.
    notes: Rate,
}

impl Driver {
    pub(crate) fn new(address: &str, access: &Access, central: Central) -> Result<Self> {
        let door = Arc::new(Door::new(address, access, &central)?);
        let lines = door.ids.iter().map(|_| None).collect();
        Ok(Self {
            central: Arc::new(Mutex::new(central)),
            door,
            lines,
            events: Vec::new(),
            notes: Rate::new(1.0, 1000.0),
        })
    }

    /// All that has come while one step ran goes into the next, so a step's cost is shared.
    pub(crate) async fn run(mut self, listener: TcpListener, service: Arc<Service>) {
        let (welcome, mut greeted) = mpsc::unbounded_channel();
        let (posts, mut inbox) = mpsc::unbounded_channel::<Post>();
        let mut tasks = JoinSet::new();
        tasks.spawn(accept(listener, self.door.clone(), welcome));
        let (started, mut numbers) = (Instant::now(), 0..);
        loop {
            let (mut opened, mut news) = (Vec::new(), Vec::new());
            tokio::select! {
                _ = greeted.recv_many(&mut opened, usize::MAX) => {}
                _ = inbox.recv_many(&mut news, usize::MAX) => {}
                () = tokio::time::sleep(TICK) => {}
            }
            news.extend(std::iter::from_fn(|| inbox.try_recv().ok()));
            let permits: Vec<_> = news.into_iter().filter_map(|post| self.take(post)).collect();
            for ((point, stream), number) in opened.into_iter().zip(&mut numbers) {
                info!(charge_point = ?self.door.ids[point], "connected");
                let (outbox, frames) = mpsc::channel(BACKLOG);
                tasks.spawn(converse(stream, (point, number), frames, posts.clone()));
                self.lines[point] = Some(Line { number, outbox });
                self.events.push(Event::Opened(point));
            }
            self.step(&service, started.elapsed().as_millis() as Millis).await;
            drop(permits);
            while tasks.try_join_next().is_some() {}
        }
    }

    /// What comes of a connection that has been replaced is dropped.
    fn take(&mut self, (point, number, news): Post) -> Option<tokio::sync::OwnedSemaphorePermit> {
        self.lines[point].as_ref().filter(|line| line.number == number)?;
        match news {
            News::Frame(text, permit) => {
                self.events.push(Event::Frame(point, text));
                return Some(permit);
            }
            News::Closed(cause) => self.hang_up(point, &cause),
        }
        None
    }

    fn hang_up(&mut self, point: usize, cause: &str) {
        if self.lines[point].take().is_some() {
            warn!(charge_point = ?self.door.ids[point], ?cause, "disconnected");
            self.events.push(Event::Closed(point));
        }
    }

    async fn step(&mut self, service: &Arc<Service>, tick: Millis) {
        let (central, events) = (self.central.clone(), std::mem::take(&mut self.events));
        let step = move |controller: &mut Controller| {
            central.lock().unwrap_or_else(PoisonError::into_inner).step(controller, tick, events)
        };
        let Ok(orders) = service.apart(move |service| service.drive(step)).await else {
            // Nothing may be granted that a restart would not know of. What was granted lapses.
            return (0..self.lines.len())
                .for_each(|point| self.hang_up(point, "the state cannot be stored"));
        };
        for order in orders {
            match order {
                Order::Send(point, text) => {
                    if self.lines[point]
                        .as_ref()
                        .is_some_and(|line| line.outbox.try_send(text).is_err())
                    {
                        self.hang_up(point, "it does not read");
                    }
                }
                Order::Close(point, cause) => self.hang_up(point, cause),
                Order::Log(point, text) if self.notes.allows(Instant::now()) => {
                    warn!(charge_point = ?self.door.ids[point], "{text}")
                }
                Order::Log(..) => {}
            }
        }
    }
}

async fn accept(
    listener: TcpListener,
    door: Arc<Door>,
    welcome: mpsc::UnboundedSender<(usize, Stream)>,
) {
    if let Ok(address) = listener.local_addr() {
        let scheme = if door.tls.is_some() { "wss" } else { "ws" };
        info!(%address, "charge points dial {scheme}://{address}/ocpp/ID");
    }
    let complaints = Arc::new(Mutex::new(Rate::new(0.1, 100.0)));
    let mut tasks = JoinSet::new();
    let mut strangers = VecDeque::<AbortHandle>::new();
    loop {
        let accepted = listener.accept().await;
        while tasks.try_join_next().is_some() {}
        strangers.retain(|task| !task.is_finished());
        if strangers.len() >= MOST_STRANGERS + door.ids.len() || accepted.is_err() {
            strangers.pop_front().into_iter().for_each(|task| task.abort());
        }
        let Ok((socket, _)) = accepted else {
            tokio::time::sleep(TICK).await;
            continue;
        };
        let (greeting, welcome) =
            (greet(socket, door.clone(), complaints.clone()), welcome.clone());
        strangers.push_back(tasks.spawn(async move {
            greeting.await.into_iter().for_each(|greeted| _ = welcome.send(greeted))
        }));
    }
}
