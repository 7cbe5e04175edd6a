//! A coordinator, two relays, three hosts, their disks and the network between them, on virtual time.
//!
//! Each step delivers one message, which a seed picks from all that are in flight. After each step,
//! and at each crash, the invariant of the final schedules is checked.

use std::sync::Arc;
use std::time::Duration;

use chacha20::ChaCha8Rng;
use equipoise_core::{Game, Settings, Status};
use rand::seq::{IndexedMutRandom, IndexedRandom};
use rand::{RngExt, SeedableRng};

use super::chain::{Chain, RELAYS};
use super::disk::{Disk, File, Notice};
use super::fixtures::{game, ids, keeping, part};
use super::stream::{Closure, Stream};
use crate::attendee::{Attendee, Step};
use crate::checkpoint::Snapshot;
use crate::gather::{Action, Event};
use crate::session::{Conclusion, Order, Session};
use crate::wire::{self, Done, Down, Join, Up};
use crate::{CoordinatorOptions, Result};

/// The ids on each host.
pub(super) const HOSTS: [&str; 3] = ["ac", "b", "d"];
pub(super) const AT_ONCE: Duration = Duration::ZERO;
/// Inside the round's deadline.
pub(super) const BRIEF: Duration = Duration::from_secs(3);
/// Past every deadline.
pub(super) const LONG: Duration = Duration::from_secs(1000);
const LARGEST_MESSAGE: usize = 1 << 20;
const MOST_STEPS: usize = 100_000;
/// What the tests' tolerance leaves over a limit.
const SLACK: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    /// The connection breaks, with all that is in flight. The coordinator learns of it this much later.
    Cut(Duration),
    Delay(Duration),
    /// The host keeps its connections, and answers no more signals.
    Hang,
    /// The latest signal and report arrive once more, and so do a random earlier one of each.
    Duplicate,
    /// One message vanishes from a connection that stays open, which TCP would not allow.
    Lose,
    /// The host dies with its state. The coordinator learns of it, and it returns, after these times.
    KillHost(Duration, Duration),
    /// The host dies after this many of its disk's crash points, and returns after this time.
    CrashInWrite(usize, Duration),
    /// The host is started again, if it has left.
    Revive,
    /// A relay dies and is started again. The one above may never learn of it.
    KillRelay {
        is_noticed: bool,
    },
    /// The coordinator dies, and finds a checkpoint that is this many rounds old, or its last record.
    KillCoordinator(usize),
    /// The coordinator dies after this many more records, sends and deliveries.
    CrashInOrders(usize),
    /// Once it has exited, the coordinator is started again if its checkpoint is still there.
    StartAgain,
    Stop,
    /// The next report has absurd numbers, all finite.
    Lie,
    /// So has the next signal.
    Mislead,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Storage {
    #[default]
    Checkpoint,
    None,
    /// A checkpoint that holds no decision, which shows that the invariant can fail.
    Forgetful,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Setup {
    pub(super) drop_lost: bool,
    pub(super) storage: Storage,
    /// The hosts that know no drafts.
    pub(super) released: [bool; 3],
    pub(super) masked: bool,
    /// How many relays each host is behind.
    pub(super) depths: [usize; 3],
}

struct Machine {
    /// Absent once the process has exited.
    attendee: Option<Attendee>,
    disk: Disk,
    stream: Option<usize>,
    away_until: Duration,
    away_after_crash: Duration,
    corruption: Option<Fault>,
}

#[derive(Clone, Copy)]
enum Move {
    Dial(usize),
    Up(usize),
    Down(usize),
    Trunk(usize, bool),
}

pub(super) struct World {
    game: Game,
    settings: Settings,
    setup: Setup,
    options: CoordinatorOptions,
    random: ChaCha8Rng,
    now: Duration,
    session: Session,
    chain: Chain,
    session_start: Duration,
    /// The first is the last that the session ordered, and the others may be lost.
    checkpoints: Vec<Snapshot>,
    fuse: Option<usize>,
    starts_again: bool,
    /// A released host cannot withdraw the result of a finished run when the next one ends.
    spans_runs: bool,
    machines: Vec<Machine>,
    streams: Vec<Stream>,
    has_prepared: bool,
    has_declared: bool,
    breach: Option<String>,
}

pub(super) struct End {
    pub(super) conclusion: Result<Conclusion>,
    /// For each host, the file of each agent.
    pub(super) files: Vec<Vec<Option<File>>>,
    pub(super) drafts_left: usize,
    pub(super) keeps_checkpoint: bool,
    /// How the invariant was first broken.
    pub(super) breach: Option<String>,
    pub(super) steps: usize,
    /// The step in which a host was first asked for a draft.
    pub(super) prepared: usize,
    /// The step in which a coordinator first declared the run over.
    pub(super) declared: usize,
}

impl World {
    pub(super) fn new(settings: Settings, setup: Setup, seed: u64) -> Self {
        let game = game();
        let checkpoint = (setup.storage != Storage::None).then(|| "virtual".into());
        let Setup { drop_lost, masked, .. } = setup;
        let options = CoordinatorOptions { drop_lost, masked, checkpoint, ..Default::default() };
        let session = Session::new(&game.market, ids(&game), &settings, &options, 1).unwrap();
        let machine = |host: &&str| Machine {
            attendee: None,
            disk: Disk::new(host.len()),
            stream: None,
            away_until: AT_ONCE,
            away_after_crash: AT_ONCE,
            corruption: None,
        };
        let mut world = Self {
            machines: HOSTS.iter().map(machine).collect(),
            chain: Chain::new(session.relay_welcome(LARGEST_MESSAGE)),
            session,
            game,
            settings,
            setup,
            options,
            random: ChaCha8Rng::seed_from_u64(seed),
            now: Duration::ZERO,
            session_start: Duration::ZERO,
            checkpoints: Vec::new(),
            fuse: None,
            starts_again: false,
            spans_runs: false,
            streams: Vec::new(),
            has_prepared: false,
            has_declared: false,
            breach: None,
        };
        world.record(world.session.snapshot());
        (0..HOSTS.len()).for_each(|host| world.start_host(host, AT_ONCE));
        world
    }

    /// Runs to the end, with each `(step, host, fault)` of the schedule. A hang is a panic.
    pub(super) fn run(mut self, schedule: &[(usize, usize, Fault)]) -> End {
        let [mut prepared, mut declared] = [usize::MAX; 2];
        for step in 0..MOST_STEPS {
            for &(_, host, fault) in schedule.iter().filter(|planned| planned.0 == step) {
                self.inflict(host, fault);
            }
            let revision = self.session.revision();
            match self.possible().choose(&mut self.random) {
                Some(&next) => self.happen(next),
                None => self.now += Duration::from_secs(1),
            }
            while let Some((peer, event)) = self.chain.top().next_event() {
                self.session.take(peer, event);
            }
            self.session.set_time(self.now - self.session_start);
            self.session.check_deadlines();
            if self.obey() && self.session.revision() != revision {
                self.checkpoints.push(self.session.snapshot());
            }
            if self.has_prepared {
                prepared = prepared.min(step);
            }
            if self.has_declared {
                declared = declared.min(step);
            }
            if let Some(conclusion) = self.conclude() {
                let disks = || self.machines.iter().map(|machine| machine.disk.contents());
                return End {
                    conclusion,
                    files: disks().map(|disk| disk.files.clone()).collect(),
                    drafts_left: disks().filter(|disk| disk.draft.is_some()).count(),
                    keeps_checkpoint: self.session.last_snapshot().is_some(),
                    breach: self.breach.clone(),
                    steps: step + 1,
                    prepared,
                    declared,
                };
            }
        }
        panic!("no end under {schedule:?}");
    }

    /// Does what the server does with a conclusion, and lets the hosts read what is left.
    fn conclude(&mut self) -> Option<Result<Conclusion>> {
        let conclusion = self.session.conclusion()?;
        if !self.survives() {
            return None;
        }
        self.record(self.session.snapshot());
        self.orphan_streams(Closure::Orderly);
        for host in 0..HOSTS.len() {
            while self.machines[host].stream.is_some() && self.machines[host].attendee.is_some() {
                self.deliver(host);
            }
        }
        // With no checkpoint, a start after this is a new run.
        if self.setup.storage != Storage::None && !self.survives() {
            return None;
        }
        let kept = self.session.last_snapshot().filter(|_| self.setup.storage != Storage::None);
        let Some(kept) = kept.filter(|_| std::mem::take(&mut self.starts_again)) else {
            return Some(conclusion);
        };
        self.record(kept);
        self.restart_coordinator(0);
        None
    }

    /// **The final schedules come from one round, and keep the shared limits.**
    fn check_invariant(&mut self) {
        let files = self.machines.iter().flat_map(|machine| machine.disk.contents().files.clone());
        let finals: Vec<_> =
            files.flatten().filter(|file| file.notice.status == Status::Converged).collect();
        for (slot, limit) in self.game.market.shared.at_most.iter().enumerate() {
            let used: f64 = finals.iter().map(|file| file.x[slot]).sum();
            if used > limit + SLACK {
                self.breach.get_or_insert(format!("{used} under a limit of {limit}"));
            }
        }
        if !self.spans_runs && finals.iter().any(|file| file.notice.round != finals[0].notice.round)
        {
            self.breach.get_or_insert(format!("several rounds: {finals:?}"));
        }
    }

    fn possible(&self) -> Vec<Move> {
        let mut moves = Vec::new();
        for (host, machine) in self.machines.iter().enumerate() {
            let ready = match machine.stream.map(|stream| &self.streams[stream]) {
                Some(stream) => (!stream.down.is_empty() && self.now >= stream.down_from)
                    .then_some(Move::Down(host)),
                None => (self.now >= machine.away_until).then_some(Move::Dial(host)),
            };
            moves.extend(ready.filter(|_| machine.attendee.is_some()));
        }
        let ready = |stream: &Stream| !stream.up.is_empty() && self.now >= stream.up_from;
        moves.extend((0..self.streams.len()).filter(|&at| ready(&self.streams[at])).map(Move::Up));
        moves.extend(self.chain.in_flight().into_iter().map(|(relay, up)| Move::Trunk(relay, up)));
        moves
    }

    fn happen(&mut self, next: Move) {
        match next {
            Move::Dial(host) => {
                let machine = &mut self.machines[host];
                let mut join = machine.attendee.as_ref().unwrap().join();
                if self.setup.released[host] && !self.setup.masked {
                    join = Join { mask_key: None, has_served: false, ..join };
                }
                let join = Up::Join(join);
                machine.stream = Some(self.streams.len());
                self.streams.push(Stream { host, up: [Some(join)].into(), ..Stream::default() });
            }
            Move::Up(stream) => {
                let event = match self.streams[stream].up.pop_front().unwrap() {
                    Some(Up::Join(join)) => Event::Joined(Box::new(join)),
                    Some(message) => Event::Message(message),
                    None => Event::Closed,
                };
                let depth = self.setup.depths[self.streams[stream].host];
                self.chain.arrive(depth, stream as u64, event);
            }
            Move::Trunk(relay, is_upward) => self.chain.carry(relay, is_upward),
            Move::Down(host) => self.deliver(host),
        }
    }

    fn deliver(&mut self, host: usize) {
        self.read_message(host);
        self.check_invariant();
        let machine = &self.machines[host];
        if machine.disk.contents().has_crashed {
            self.kill_host(host, AT_ONCE, machine.away_after_crash);
        }
    }

    /// Does what the client does with a message.
    fn read_message(&mut self, host: usize) {
        let machine = &mut self.machines[host];
        let attendee = machine.attendee.as_mut().unwrap();
        let stream = &mut self.streams[machine.stream.unwrap()];
        let mut message = match stream.down.pop_front().unwrap() {
            Ok(message) => message,
            Err(closure) => {
                machine.stream = None;
                let stays = closure == Closure::Broken
                    && attendee.confirms_again()
                    && self.random.random_ratio(1, 4);
                if attendee.settled().is_some() && !stays || closure == Closure::Refused {
                    if closure == Closure::Orderly {
                        attendee.dismissed();
                    }
                    machine.attendee = None;
                }
                return;
            }
        };
        match &mut message {
            Down::Signal(_) if machine.corruption == Some(Fault::Hang) => return,
            Down::Signal(signal) if machine.corruption == Some(Fault::Mislead) => {
                machine.corruption = None;
                let lists = [&mut signal.average, &mut signal.multipliers, &mut signal.parameters];
                corrupt(lists, &mut self.random);
            }
            Down::Finish(finish) => {
                let status = finish.status.parse().unwrap();
                machine.disk.contents().notice =
                    Some(Notice { status, round: finish.round, without: stream.dropped.clone() });
            }
            _ => {}
        }
        let reply = match attendee.receive(message) {
            Ok(Step::Wait) => return,
            Ok(Step::Send(Up::Report(mut report))) => {
                if machine.corruption.take_if(|fault| *fault == Fault::Lie).is_some() {
                    let lists = [&mut report.strategy, &mut report.usage, &mut report.figures];
                    corrupt(lists, &mut self.random);
                }
                stream.reports.push(Up::Report(report.clone()));
                vec![Some(Up::Report(report))]
            }
            Ok(Step::Send(message)) => vec![Some(message)],
            Ok(Step::Leave(_)) => vec![Some(Up::Done(Done { saved: false })), None],
            Err(_) => vec![None],
        };
        machine.attendee.take_if(|_| reply.contains(&None));
        stream.up.extend(reply.into_iter().filter(|_| !stream.broken));
    }

    /// Does what the server does with the session's orders. False if it dies on the way.
    fn obey(&mut self) -> bool {
        while let Some(order) = self.session.next_order() {
            if !self.survives() {
                return false;
            }
            match order {
                Order::Record => self.record(self.session.snapshot()),
                Order::Stream(action) => self.chain.top().route(action),
            }
        }
        let actions = self.chain.work(self.session.late_round());
        self.transmit(actions);
        true
    }

    /// The coordinator is gone. What it had sent still arrives.
    fn orphan_streams(&mut self, closure: Closure) {
        let actions = self.chain.drain();
        self.transmit(actions);
        self.streams.iter_mut().for_each(|stream| stream.orphan(closure));
    }

    fn transmit(&mut self, actions: Vec<Action>) {
        for action in actions {
            let (peer, message) = match action {
                Action::Send(peer, message) => (peer, Ok(Arc::unwrap_or_clone(message))),
                Action::Close(peer, None) => (peer, Err(Closure::Orderly)),
                Action::Close(peer, Some(refusal)) if wire::is_passing(refusal.code) => {
                    (peer, Err(Closure::Broken))
                }
                Action::Close(peer, Some(_)) => (peer, Err(Closure::Refused)),
            };
            let stream = &mut self.streams[peer as usize];
            match &message {
                Ok(signal @ Down::Signal(_)) => stream.signals.push(signal.clone()),
                Ok(Down::Prepare(_)) => self.has_prepared = true,
                Ok(Down::Finish(_)) => {
                    self.has_declared = true;
                    stream.dropped = self.session.snapshot().dropped;
                }
                _ => {}
            }
            stream.down.extend(Some(message).filter(|_| !stream.broken));
        }
    }

    /// One of the coordinator's crash points.
    fn survives(&mut self) -> bool {
        let dies = self.fuse == Some(0);
        self.fuse = self.fuse.and_then(|left| left.checked_sub(1));
        if dies {
            self.restart_coordinator(0);
        }
        !dies
    }

    fn record(&mut self, snapshot: Snapshot) {
        self.checkpoints = vec![snapshot];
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
            (Fault::KillHost(unnoticed, away), _) if machine.attendee.is_some() => {
                self.kill_host(host, unnoticed, away);
            }
            (Fault::CrashInWrite(points, away), _) => {
                machine.disk.contents().fuse = Some(points);
                machine.away_after_crash = away;
            }
            (Fault::Revive, _) if machine.attendee.is_none() => {
                self.kill_host(host, AT_ONCE, AT_ONCE)
            }
            (Fault::KillRelay { is_noticed }, _) => {
                let relay = host % RELAYS;
                self.chain.restart(relay, is_noticed);
                let below =
                    self.streams.iter_mut().filter(|stream| self.setup.depths[stream.host] > relay);
                below.for_each(|stream| stream.orphan(Closure::Broken));
            }
            (Fault::KillCoordinator(age), _) => self.restart_coordinator(age),
            (Fault::CrashInOrders(points), _) => self.fuse = Some(points),
            (Fault::StartAgain, _) => self.starts_again = true,
            (Fault::Stop, _) => self.session.stop(Status::Interrupted),
            (Fault::Lie | Fault::Mislead | Fault::Hang, _) => machine.corruption = Some(fault),
            _ => {}
        }
    }

    fn kill_host(&mut self, host: usize, unnoticed: Duration, away: Duration) {
        let stream = self.streams.iter_mut().rfind(|stream| stream.host == host && !stream.broken);
        stream.into_iter().for_each(|stream| stream.sever(self.now + unnoticed));
        self.start_host(host, away);
    }

    fn start_host(&mut self, host: usize, after: Duration) {
        let machine = &mut self.machines[host];
        let own = part(&self.game, |id| HOSTS[host].contains(id));
        let keeper = machine.disk.keeper(self.setup.released[host]);
        machine.attendee = Some(keeping(&own, keeper, self.random.random_range(1..u64::MAX)));
        machine.stream = None;
        machine.away_until = self.now + after;
    }

    fn restart_coordinator(&mut self, age: usize) {
        self.orphan_streams(Closure::Broken);
        let market = &self.game.market;
        let epoch = self.random.random();
        self.session =
            Session::new(market, ids(&self.game), &self.settings, &self.options, epoch).unwrap();
        self.chain = Chain::new(self.session.relay_welcome(LARGEST_MESSAGE));
        self.session_start = self.now;
        self.checkpoints.truncate(self.checkpoints.len().saturating_sub(age).max(1));
        let stored = serde_json::to_string(self.checkpoints.last().unwrap()).unwrap();
        let mut snapshot: Snapshot = serde_json::from_str(&stored).unwrap();
        snapshot.decision.take_if(|_| self.setup.storage == Storage::Forgetful);
        if self.setup.storage != Storage::None {
            self.spans_runs |=
                snapshot.is_finished(self.game.agents.len()) && self.setup.released.contains(&true);
            self.session.resume(snapshot).unwrap();
        }
    }
}

fn corrupt(lists: [&mut Vec<f64>; 3], random: &mut ChaCha8Rng) {
    let absurd = [0.0, -1.0, 1e-300, 1e30, -1e30, 1e150, -1e150, f64::MAX, f64::MIN];
    let mut numbers: Vec<_> = lists.into_iter().flatten().collect();
    for _ in 0..random.random_range(1..=numbers.len()) {
        **numbers.choose_mut(random).unwrap() = *absurd.choose(random).unwrap();
    }
}
