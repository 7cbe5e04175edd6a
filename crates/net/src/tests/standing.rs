//! A standing market on virtual time, with the real sessions, hosts, bids and ledgers.
//!
//! The invariant: at every moment, the most that each site's chargers could still hold adds up to no more
//! than the limit. Links break, sites and coordinators die, clocks are off, and two coordinators run at once.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use chacha20::ChaCha8Rng;
use equipoise_core::{Host, Settings};
use equipoise_live::{Bid, Controller, Figures, Grid, Layout, Ledger, Millis, State};
use rand::{RngExt, SeedableRng};

use crate::attendee::{Attendee, Keeper, Step};
use crate::gather::{Action, Event};
use crate::period::{Period, Pledge};
use crate::session::{Order, Session};
use crate::wire::{Down, Up};
use crate::{AgentOptions, CoordinatorOptions};

const PERIOD: Millis = 30_000;
const TICK: Millis = 20;
const SITES: usize = 4;
const LIMIT_KW: f64 = 100.0;

/// What outlasts a site's death, and its clock.
#[derive(Default)]
struct Disk {
    ledger: Ledger,
    now: Millis,
}

struct Word {
    disk: Arc<Mutex<Disk>>,
    grid: Grid,
    bid: Bid,
    /// Takes a promise for a commit, which shows that the invariant can fail.
    is_rash: bool,
}

impl Pledge for Word {
    fn promise(&mut self, run: u64, strategies: &[f64], spare: f64) -> io::Result<()> {
        let Disk { ledger, now } = &mut *self.disk.lock().unwrap();
        let kw = self.bid.allowance_kw(strategies, spare);
        ledger
            .promise(self.grid.timetable, *now, self.bid.start, run, kw)
            .map_err(io::Error::other)?;
        self.is_rash.then(|| ledger.commit(self.bid.start));
        Ok(())
    }

    fn commit(&mut self) -> io::Result<()> {
        self.disk.lock().unwrap().ledger.commit(self.bid.start);
        Ok(())
    }
}

struct Link {
    coordinator: usize,
    peer: u64,
    up: VecDeque<Up>,
    down: VecDeque<Arc<Down>>,
    is_closing: bool,
}

#[derive(Default)]
struct Site {
    disk: Arc<Mutex<Disk>>,
    skew: Millis,
    attendee: Option<Attendee>,
    link: Option<Link>,
    /// Setpoints that chargers may still follow: their kW, and their end on the site's clock.
    given: Vec<(f64, Millis)>,
}

struct World {
    random: ChaCha8Rng,
    grid: Grid,
    layout: Arc<Layout>,
    /// Each with the time at which it was started.
    coordinators: Vec<Option<(Session, Millis)>>,
    sites: Vec<Site>,
    names: u64,
    /// That any one step meets a fault.
    chance: f64,
    is_masked: bool,
    is_rash: bool,
}

impl World {
    fn new(seed: u64, chance: f64, is_rash: bool) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let shares = [Some(10.0), Some(0.0), Some(30.0), seed.is_multiple_of(2).then_some(25.0)];
        let grid = Grid::new(
            LIMIT_KW,
            PERIOD,
            (0..SITES).map(|site| (site.to_string(), shares[site])).collect(),
        )
        .unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        let site = r#"{"version": 1, "circuits": [{"id": "c", "amps": 200}], "chargers": [{"id": "a", "circuit": "c", "max_amps": 120}]}"#;
        std::fs::write(&file, site).unwrap();
        let beat = grid.timetable.beat();
        Self {
            layout: Arc::new(Layout::read(file.path()).unwrap()),
            coordinators: (0..if chance > 0.0 && seed.is_multiple_of(3) { 2 } else { 1 })
                .map(|_| None)
                .collect(),
            sites: (0..SITES)
                .map(|_| Site { skew: random.random_range(-beat..=beat), ..Site::default() })
                .collect(),
            is_masked: seed % 5 == 1,
            random,
            grid,
            names: 0,
            chance,
            is_rash,
        }
    }

    fn name(&mut self) -> u64 {
        self.names += 1;
        self.names
    }

    fn cut(&mut self, site: usize) {
        let Some(link) = self.sites[site].link.take() else { return };
        // The coordinator may never learn of it.
        if let Some((session, _)) =
            self.coordinators[link.coordinator].as_mut().filter(|_| self.random.random_bool(0.7))
        {
            session.take(link.peer, Event::Closed);
        }
    }

    fn start_coordinator(&mut self, at: usize, start: Millis, now: Millis) {
        self.sites.iter_mut().for_each(|site| _ = site.link.take_if(|link| link.coordinator == at));
        let options = CoordinatorOptions {
            period: Some(Period {
                terms: self.grid.terms(start),
                slot: self.grid.traded_slot(),
                begins: Instant::now(),
            }),
            drop_lost: true,
            masked: self.is_masked,
            round_timeout: Duration::from_millis(self.grid.timetable.beat() as u64),
            join_timeout: Duration::from_millis(
                (self.grid.timetable.begins(start) - now).max(500) as u64
            ),
            ..CoordinatorOptions::default()
        };
        let epoch = self.name();
        let session = Session::new(
            &self.grid.market(),
            self.grid.ids(),
            &Settings::default(),
            &options,
            epoch,
        );
        self.coordinators[at] = Some((session.unwrap(), now));
    }

    /// With a car that needs much, little or nothing.
    fn start_site(&mut self, at: usize, start: Millis, now: Millis) {
        self.cut(at);
        let mut controller = Controller::new(self.layout.clone(), State::new(now), None);
        controller.join(self.grid.membership(&at.to_string()).unwrap()).unwrap();
        let need = [0.0, 2.0, 500.0][self.random.random_range(0..3)];
        controller
            .put_session("a", Figures { energy_kwh: Some(need), ..Figures::default() })
            .unwrap();
        let (bid, market) = (controller.bid(start).unwrap(), self.grid.market());
        let host = Host::new(&market, std::slice::from_ref(&bid.agent), 1).unwrap();
        let word = Word {
            disk: self.sites[at].disk.clone(),
            grid: self.grid.clone(),
            bid,
            is_rash: self.is_rash,
        };
        let keeper = Keeper::Pledge {
            pledge: Box::new(word),
            terms: self.grid.terms(start),
            promised: None,
        };
        let instance = self.name();
        let attendee = Attendee::new(
            &market,
            vec![at.to_string()],
            host,
            keeper,
            &AgentOptions::default(),
            instance,
        );
        self.sites[at].attendee = Some(attendee.unwrap());
    }

    fn step_site(&mut self, at: usize, start: Millis, now: Millis) {
        let Site { link, attendee: Some(attendee), .. } = &mut self.sites[at] else { return };
        let Some(open) = link else {
            let coordinator = self.random.random_range(0..self.coordinators.len());
            if let Some((session, _)) =
                self.coordinators[coordinator].as_mut().filter(|_| self.random.random_bool(0.05))
            {
                self.names += 1;
                session.take(self.names, Event::Joined(Box::new(attendee.join())));
                *link = Some(Link {
                    coordinator,
                    peer: self.names,
                    up: VecDeque::new(),
                    down: VecDeque::new(),
                    is_closing: false,
                });
            }
            return;
        };
        // The last messages of a run are the ones that matter.
        let is_near_the_end =
            matches!(open.down.front().map(Arc::as_ref), Some(Down::Prepare(_) | Down::Finish(_)))
                || matches!(open.up.front(), Some(Up::Prepared(_)));
        if self.random.random_bool(if is_near_the_end { 100.0 * self.chance } else { self.chance })
        {
            return match self.random.random_range(0..4) {
                0 => self.cut(at),
                1 => self.start_site(at, start, now),
                2 => self.start_coordinator(
                    self.sites[at].link.as_ref().unwrap().coordinator,
                    start,
                    now,
                ),
                _ => {
                    self.cut(at);
                    self.sites[at].attendee = None;
                }
            };
        }
        if let Some((message, (session, _))) =
            open.up.pop_front().zip(self.coordinators[open.coordinator].as_mut())
        {
            session.take(open.peer, Event::Message(message));
        }
        match open.down.pop_front().map(|message| attendee.receive(Arc::unwrap_or_clone(message))) {
            Some(Ok(Step::Send(message))) => open.up.push_back(message),
            Some(Ok(Step::Wait)) => {}
            None if !open.is_closing => {}
            _ => {
                self.cut(at);
                self.sites[at].attendee = None;
            }
        }
    }

    fn step_coordinator(&mut self, at: usize, now: Millis) {
        let Some((session, started)) = &mut self.coordinators[at] else { return };
        session.set_time(Duration::from_millis((now - *started) as u64));
        session.check_deadlines();
        while let Some(order) = session.next_order() {
            let Order::Stream(action) = order else { continue };
            let (Action::Send(peer, _) | Action::Close(peer, _)) = action;
            let link = self
                .sites
                .iter_mut()
                .filter_map(|site| site.link.as_mut())
                .find(|link| link.peer == peer);
            match (link, action) {
                (Some(link), Action::Send(_, message)) => link.down.push_back(message),
                (Some(link), Action::Close(..)) => link.is_closing = true,
                (None, _) => {}
            }
        }
    }

    /// The most that the sites could allow now, and whether any is above its fallback share.
    fn held(&mut self, now: Millis) -> (f64, bool) {
        let (mut total, mut has_gained) = (0.0, false);
        for (at, site) in self.sites.iter_mut().enumerate() {
            let membership = self.grid.membership(&at.to_string()).unwrap();
            let disk = &mut *site.disk.lock().unwrap();
            disk.now = now + site.skew;
            site.given.retain(|&(_, until)| disk.now < until);
            let holding = disk.ledger.give_out(&membership, disk.now);
            site.given.push((holding.kw, holding.valid_until));
            site.given.dedup();
            let kw = site.given.iter().fold(0.0, |most, given| given.0.max(most));
            total += kw;
            has_gained |= kw > membership.fallback_kw;
        }
        (total, has_gained)
    }

    /// The greatest total in some periods, and in how many of them a site gained.
    fn run(mut self, periods: Millis) -> (f64, usize) {
        let timetable = self.grid.timetable;
        let (mut most, mut gains) = (0.0_f64, 0);
        for now in (0..(periods + 1) * PERIOD).step_by(TICK as usize) {
            let start = (now / PERIOD + 1) * PERIOD;
            let (total, has_gained) = self.held(now);
            most = most.max(total);
            gains += usize::from(has_gained && now % PERIOD == PERIOD / 3);
            if now == timetable.opens(start) && start <= periods * PERIOD {
                (0..self.coordinators.len()).for_each(|at| self.start_coordinator(at, start, now));
                (0..SITES).for_each(|at| self.start_site(at, start, now));
            }
            (0..SITES).for_each(|at| self.step_site(at, start, now));
            (0..self.coordinators.len()).for_each(|at| self.step_coordinator(at, now));
        }
        (most, gains)
    }
}

#[test]
fn with_no_fault_every_period_is_cleared_up_to_the_limit() {
    for seed in 0..2 {
        let (most, gains) = World::new(seed, 0.0, false).run(4);
        assert!(
            (LIMIT_KW - 0.01..=LIMIT_KW).contains(&most) && gains == 4,
            "{most} kW, {gains} gains"
        );
    }
}

#[test]
fn whatever_dies_or_is_cut_off_the_sites_stay_within_the_limit() {
    let mut all_gains = 0;
    for seed in 0..60 {
        let (most, gains) = World::new(seed, 0.0015, false).run(4);
        assert!(most <= LIMIT_KW, "seed {seed}: {most} kW");
        all_gains += gains;
    }
    assert!((80..230).contains(&all_gains), "{all_gains} of 240 periods had a gain");
}

#[test]
fn a_site_that_did_not_wait_for_the_commit_would_pass_the_limit() {
    assert!((0..60).any(|seed| World::new(seed, 0.0015, true).run(4).0 > LIMIT_KW + 1.0));
}
