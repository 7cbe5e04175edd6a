//! A coordinator, three hosts and the network between them, on virtual time.
//!
//! Each step delivers one message, which a seed picks from all that are in flight.

use std::collections::VecDeque;
use std::time::Duration;

use chacha20::ChaCha8Rng;
use equipoise_core::{Game, Settings, Status};
use rand::seq::{IndexedMutRandom, IndexedRandom};
use rand::{RngExt, SeedableRng};

use super::fixtures::{attendee, game, ids, part};
use crate::attendee::{Attendee, Step};
use crate::checkpoint::Snapshot;
use crate::session::{Action, Conclusion, Session};
use crate::wire::{self, Done, Down, Up};
use crate::{CoordinatorOptions, Result};

/// The ids on each host.
pub(super) const HOSTS: [&str; 3] = ["ac", "b", "d"];
const MOST_STEPS: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    /// The connection breaks, with all that is in flight. The coordinator learns of it this much later.
    Cut(Duration),
    Delay(Duration),
    /// The latest signal and report arrive once more, and so do a random earlier one of each.
    Duplicate,
    /// One message vanishes from a connection that stays open, which TCP would not allow.
    Lose,
    /// The host dies with its state. The coordinator learns of it, and it returns, after these times.
    KillHost(Duration, Duration),
    /// The coordinator dies, and finds a checkpoint that is this many rounds old, or none.
    KillCoordinator(usize),
    Stop,
    /// The next report has absurd numbers, all finite.
    Lie,
    /// So has the next signal.
    Mislead,
}

/// What a host stored.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stored {
    pub(super) status: Status,
    pub(super) x: Vec<f64>,
    /// The agents that its coordinator had dropped.
    pub(super) without: Vec<String>,
}

/// In each direction the stream's end follows the messages: `None` up, and `Err(final)` down.
#[derive(Default)]
struct Stream {
    host: usize,
    up: VecDeque<Option<Up>>,
    down: VecDeque<Result<Down, bool>>,
    up_from: Duration,
    down_from: Duration,
    broken: bool,
    signals: Vec<Down>,
    reports: Vec<Up>,
    dropped: Vec<String>,
}

struct Machine {
    /// Absent once the process has exited.
    attendee: Option<Attendee>,
    stream: Option<usize>,
    away_until: Duration,
    stored: Option<Stored>,
    /// Whether it has stored the round that it answered last, and so will not dial again.
    settled: bool,
    corruption: Option<Fault>,
}

#[derive(Clone, Copy)]
enum Event {
    Dial(usize),
    Up(usize),
    Down(usize),
}

pub(super) struct World {
    game: Game,
    settings: Settings,
    options: CoordinatorOptions,
    random: ChaCha8Rng,
    now: Duration,
    session: Session,
    session_start: Duration,
    checkpoints: Vec<Snapshot>,
    machines: Vec<Machine>,
    streams: Vec<Stream>,
}

pub(super) struct End {
    pub(super) conclusion: Result<Conclusion>,
    pub(super) stored: Vec<Option<Stored>>,
    pub(super) steps: usize,
    /// The step in which a coordinator first declared the run over.
    pub(super) declared: usize,
    /// The step in which each host first stored its strategies.
    pub(super) stored_in: [usize; 3],
}

impl World {
    pub(super) fn new(settings: Settings, drop_lost: bool, seed: u64) -> Self {
        let game = game();
        let options = CoordinatorOptions { drop_lost, ..Default::default() };
        let machine = |host: &&str| Machine {
            attendee: Some(attendee(&part(&game, |id| host.contains(id)), 1)),
            stream: None,
            away_until: Duration::ZERO,
            stored: None,
            settled: false,
            corruption: None,
        };
        Self {
            machines: HOSTS.iter().map(machine).collect(),
            session: Session::new(&game.market, ids(&game), &settings, &options, 1).unwrap(),
            game,
            settings,
            options,
            random: ChaCha8Rng::seed_from_u64(seed),
            now: Duration::ZERO,
            session_start: Duration::ZERO,
            checkpoints: Vec::new(),
            streams: Vec::new(),
        }
    }

    /// Runs to the end, with each `(step, host, fault)` of the schedule. A hang is a panic.
    pub(super) fn run(mut self, schedule: &[(usize, usize, Fault)]) -> End {
        let mut declared = usize::MAX;
        let mut stored_in = [usize::MAX; 3];
        for step in 0..MOST_STEPS {
            for &(_, host, fault) in schedule.iter().filter(|planned| planned.0 == step) {
                self.inflict(host, fault);
            }
            let completed = self.session.completed();
            match self.possible().choose(&mut self.random) {
                Some(&event) => self.happen(event),
                None => self.now += Duration::from_secs(1),
            }
            self.session.tick(self.now - self.session_start);
            if self.session.completed() != completed {
                self.checkpoints.push(self.session.snapshot());
            }
            if self.act() {
                declared = declared.min(step);
            }
            for (machine, first) in self.machines.iter().zip(&mut stored_in) {
                if machine.stored.is_some() {
                    *first = step.min(*first);
                }
            }
            if let Some(conclusion) = self.session.conclusion() {
                let stored = self.machines.into_iter().map(|machine| machine.stored).collect();
                return End { conclusion, stored, steps: step + 1, declared, stored_in };
            }
        }
        panic!("no end under {schedule:?}");
    }

    fn possible(&self) -> Vec<Event> {
        let mut events = Vec::new();
        for (host, machine) in self.machines.iter().enumerate() {
            let ready = match machine.stream.map(|stream| &self.streams[stream]) {
                Some(stream) => (!stream.down.is_empty() && self.now >= stream.down_from)
                    .then_some(Event::Down(host)),
                None => (self.now >= machine.away_until).then_some(Event::Dial(host)),
            };
            events.extend(ready.filter(|_| machine.attendee.is_some()));
        }
        let ready = |stream: &Stream| !stream.up.is_empty() && self.now >= stream.up_from;
        events
            .extend((0..self.streams.len()).filter(|&at| ready(&self.streams[at])).map(Event::Up));
        events
    }

    fn happen(&mut self, event: Event) {
        match event {
            Event::Dial(host) => {
                let machine = &mut self.machines[host];
                let join = Up::Join(machine.attendee.as_ref().unwrap().join());
                machine.stream = Some(self.streams.len());
                self.streams.push(Stream { host, up: [Some(join)].into(), ..Stream::default() });
            }
            Event::Up(stream) => match self.streams[stream].up.pop_front().unwrap() {
                Some(Up::Join(join)) => self.session.join(stream as u64, &join),
                Some(message) => self.session.receive(stream as u64, message),
                None => self.session.disconnected(stream as u64),
            },
            Event::Down(host) => self.deliver(host),
        }
    }

    /// Does what the client does with a message.
    fn deliver(&mut self, host: usize) {
        let machine = &mut self.machines[host];
        let stream = &mut self.streams[machine.stream.unwrap()];
        let mut message = match stream.down.pop_front().unwrap() {
            Ok(message) => message,
            Err(is_final) => {
                machine.stream = None;
                machine.attendee.take_if(|_| is_final || machine.settled);
                return;
            }
        };
        if let Down::Signal(signal) = &mut message
            && machine.corruption.take_if(|fault| *fault == Fault::Mislead).is_some()
        {
            let lists = [&mut signal.average, &mut signal.multipliers, &mut signal.parameters];
            corrupt(lists, &mut self.random);
        }
        let mut replies = Vec::new();
        match machine.attendee.as_mut().unwrap().receive(message) {
            Ok(Step::Wait) => {}
            Ok(Step::Send(Up::Report(mut report))) => {
                if machine.corruption.take_if(|fault| *fault == Fault::Lie).is_some() {
                    let lists = [&mut report.strategy, &mut report.usage, &mut report.figures];
                    corrupt(lists, &mut self.random);
                }
                machine.settled &= stream.reports.last() == Some(&Up::Report(report.clone()));
                stream.reports.push(Up::Report(report.clone()));
                replies.push(Some(Up::Report(report)));
            }
            Ok(Step::Send(message)) => replies.push(Some(message)),
            Ok(Step::Finish(status, x)) => {
                machine.settled = x.is_some();
                replies.push(Some(Up::Done(Done { saved: machine.settled })));
                match x {
                    Some(x) => {
                        machine.stored = Some(Stored { status, x, without: stream.dropped.clone() })
                    }
                    None => machine.attendee = None,
                }
            }
            Err(_) => {
                replies.push(None);
                machine.attendee = None;
            }
        }
        stream.up.extend(replies.into_iter().filter(|_| !stream.broken));
    }

    /// Does what the server does with the session's actions. True if one declares the run over.
    fn act(&mut self) -> bool {
        let mut declared = false;
        while let Some(action) = self.session.next_action() {
            let (peer, message) = match action {
                Action::Send(peer, message) => (peer, Ok(message)),
                Action::Close(peer, refusal) => {
                    (peer, Err(refusal.is_some_and(|refusal| !wire::is_passing(refusal.code))))
                }
            };
            let stream = &mut self.streams[peer as usize];
            match &message {
                Ok(signal @ Down::Signal(_)) => stream.signals.push(signal.clone()),
                Ok(Down::Finish(_)) => {
                    declared = true;
                    stream.dropped = self.session.snapshot().dropped;
                }
                _ => {}
            }
            stream.down.extend(Some(message).filter(|_| !stream.broken));
        }
        declared
    }

    fn inflict(&mut self, host: usize, fault: Fault) {
        let now = self.now;
        let machine = &mut self.machines[host];
        let stream = self.streams.iter_mut().rfind(|stream| stream.host == host && !stream.broken);
        match (fault, stream) {
            (Fault::Cut(unnoticed), Some(stream)) => stream.sever(now + unnoticed),
            (Fault::Delay(delay), Some(stream)) => {
                stream.up_from = now + delay;
                stream.down_from = now + delay / 2;
            }
            (Fault::Duplicate, Some(stream)) => {
                let signals = [stream.signals.last(), stream.signals.choose(&mut self.random)];
                stream.down.extend(signals.into_iter().flatten().cloned().map(Ok));
                let reports = [stream.reports.last(), stream.reports.choose(&mut self.random)];
                stream.up.extend(reports.into_iter().flatten().cloned().map(Some));
            }
            (Fault::Lose, Some(stream)) => {
                let lost = stream.up.pop_front_if(|message| message.is_some());
                stream.down.pop_front_if(|message| lost.is_none() && message.is_ok());
            }
            (Fault::KillHost(unnoticed, away), stream) if machine.attendee.is_some() => {
                stream.into_iter().for_each(|stream| stream.sever(now + unnoticed));
                let own = part(&self.game, |id| HOSTS[host].contains(id));
                machine.attendee = Some(attendee(&own, self.random.random_range(2..u64::MAX)));
                machine.stream = None;
                machine.away_until = now + away;
                machine.settled = false;
            }
            (Fault::KillCoordinator(age), _) => self.restart_coordinator(age),
            (Fault::Stop, _) => self.session.stop(Status::Interrupted),
            (Fault::Lie | Fault::Mislead, _) => machine.corruption = Some(fault),
            _ => {}
        }
    }

    fn restart_coordinator(&mut self, age: usize) {
        // What the old coordinator had sent may still arrive.
        for stream in &mut self.streams {
            stream.up.clear();
            stream.down.push_back(Err(false));
            stream.broken = true;
        }
        let market = &self.game.market;
        let epoch = self.random.random();
        self.session =
            Session::new(market, ids(&self.game), &self.settings, &self.options, epoch).unwrap();
        self.session_start = self.now;
        self.checkpoints.truncate(self.checkpoints.len().saturating_sub(age));
        if let Some(snapshot) = self.checkpoints.last() {
            let stored = serde_json::to_string(snapshot).unwrap();
            self.session.resume(serde_json::from_str(&stored).unwrap()).unwrap();
        }
    }
}

impl Stream {
    fn sever(&mut self, noticed: Duration) {
        self.up = [None].into();
        self.down = [Err(false)].into();
        self.up_from = noticed;
        self.broken = true;
    }
}

fn corrupt(lists: [&mut Vec<f64>; 3], random: &mut ChaCha8Rng) {
    let absurd = [0.0, -1.0, 1e-300, 1e30, -1e30, 1e150, -1e150, f64::MAX, f64::MIN];
    let mut numbers: Vec<_> = lists.into_iter().flatten().collect();
    for _ in 0..random.random_range(1..=numbers.len()) {
        **numbers.choose_mut(random).unwrap() = *absurd.choose(random).unwrap();
    }
}
