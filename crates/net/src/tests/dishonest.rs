//! A coordinator that wants one host's numbers, against real hosts with real certificates. Each
//! trick ends in a refusal or in noise.

use std::time::{Duration, SystemTime};

use equipoise_core::integers::add;
use equipoise_core::{Agent, Game, Market, Price};
use tempfile::TempDir;

use super::fixtures::{host, ids};
use crate::attendee::{Attendee, Keeper, Step};
use crate::mask::{Masker, neighbours, vet};
use crate::wire::{Down, MaskKey, Roster, Round, Signal, Up, Welcome};
use crate::{AgentOptions, Authority, Credentials, Security};

/// More than a host has neighbours.
const HOSTS: usize = 12;
const MIN_HOSTS: usize = 10;
/// Of a survey's numbers, with one slot and no row.
const SURVEYED: i32 = 15;

/// Host `i` has one agent, who wants to take `i + 1` less the price.
fn game(agent: usize) -> Game {
    let mut own = Agent::new(format!("agent-{agent}"));
    own.quadratic = Some(1.0.into());
    own.linear = Some((-1.0 - agent as f64).into());
    own.lower = Some(0.0.into());
    let mut market = Market::new(1, Price::Affine { slope: 1.0.into(), offset: 0.0.into() });
    market.equilibrium = equipoise_core::Equilibrium::Wardrop;
    Game { market, agents: vec![own] }
}

/// The strategy is the second word of the total, in whole numbers, and the rest is left out.
fn signal(number: u64, operation: &str, price: f64) -> Signal {
    let (parameters, numbers) = match operation {
        "survey" => (vec![HOSTS as f64], SURVEYED),
        _ => (vec![0.0; 3], 8),
    };
    Signal {
        round: Some(Round { epoch: 1, number }),
        operation: operation.into(),
        average: vec![price],
        parameters,
        scale: vec![1, 0, 64, 0, numbers - 1, 0, 0, 0],
        ..Signal::default()
    }
}

struct Pki(TempDir);

impl Pki {
    fn options(
        &self,
        name: &str,
        issue: impl Fn(&Authority, &std::path::Path, SystemTime),
    ) -> AgentOptions {
        let directory = self.0.path().join(name);
        let until = SystemTime::now() + Duration::from_secs(100 * 86_400);
        issue(&Authority::open(self.0.path()).unwrap(), &directory, until);
        let security = Security::Tls(Credentials::load(&directory).unwrap());
        AgentOptions { security, min_hosts: Some(MIN_HOSTS), ..AgentOptions::default() }
    }

    fn host(&self, agent: usize) -> AgentOptions {
        let ids = ids(&game(agent));
        self.options(&ids[0], |authority, at, until| authority.issue_host(at, &ids, until).unwrap())
    }
}

struct Dealer {
    pki: Pki,
    /// In the order of their identities, each with its agent's number.
    hosts: Vec<(usize, AgentOptions, Attendee)>,
}

fn start(agent: usize, options: &AgentOptions) -> Attendee {
    let own = game(agent);
    let keeper = Keeper::Callback(Box::new(|_| Ok(())));
    Attendee::new(&own.market, ids(&own), host(&own), keeper, options, 1).unwrap()
}

impl Dealer {
    fn new() -> Self {
        let pki = Pki(tempfile::tempdir().unwrap());
        let with_host = |agent| {
            let options = pki.host(agent);
            let host = start(agent, &options);
            (agent, options, host)
        };
        let mut hosts: Vec<_> = (0..HOSTS).map(with_host).collect();
        hosts.sort_by_cached_key(|(_, own, host)| {
            vet(&host.join(), own.security.credentials()).unwrap().identity
        });
        Self { pki, hosts }
    }

    fn key(&self, position: usize) -> MaskKey {
        self.hosts[position].2.join().mask_key.unwrap()
    }

    /// An honest one for the first so many hosts.
    fn roster(&self, number: u64, position: usize, hosts: usize) -> Roster {
        Roster {
            round: Some(Round { epoch: 1, number }),
            hosts: hosts as u32,
            position: position as u32,
            neighbours: neighbours(position, hosts).into_iter().map(|at| self.key(at)).collect(),
        }
    }

    fn tell(&mut self, position: usize, message: Down) -> Result<Vec<u8>, String> {
        match self.hosts[position].2.receive(message).map_err(|error| error.to_string())? {
            Step::Send(Up::Report(report)) => {
                assert!(report.strategy.is_empty() && report.figures.is_empty());
                Ok(report.masked)
            }
            _ => Ok(Vec::new()),
        }
    }

    /// Gives the reports of the survey.
    fn begin(&mut self, number: u64, roster: impl Fn(&Self, usize) -> Roster) -> Vec<Vec<u8>> {
        for position in 0..HOSTS {
            self.tell(position, Down::Roster(roster(self, position))).unwrap();
        }
        self.ask(|_| signal(number, "survey", 0.0))
    }

    fn begin_honestly(&mut self, number: u64) -> Vec<Vec<u8>> {
        self.begin(number, |dealer, position| dealer.roster(number, position, HOSTS))
    }

    fn ask(&mut self, signal: impl Fn(usize) -> Signal) -> Vec<Vec<u8>> {
        (0..HOSTS)
            .map(|position| self.tell(position, Down::Signal(signal(position))).unwrap())
            .collect()
    }

    #[track_caller]
    fn expect_refusal(&mut self, message: Down, words: &str) {
        let reason = self.tell(0, message).expect_err(words);
        assert!(reason.contains(words), "{reason}");
    }
}

/// The count of hosts and their strategies' sum, unless both words look random.
#[track_caller]
fn read<'a>(reports: impl IntoIterator<Item = &'a Vec<u8>>) -> Option<[i64; 2]> {
    let mut total = vec![0; 16];
    reports.into_iter().for_each(|report| add(&mut total, report));
    let words = [0, 1].map(|word| i64::from_le_bytes(total.as_chunks().0[word]));
    let [counts, sums] = words.map(|word| word.unsigned_abs() < 1 << 20);
    assert_eq!(counts, sums, "half of it can be read: {words:?}");
    counts.then_some(words)
}

#[test]
fn the_total_can_be_read_and_no_other_sum() {
    let mut dealer = Dealer::new();
    assert_eq!(read(&dealer.begin_honestly(1)), Some([12, 0]));
    let reports = dealer.ask(|_| signal(2, "respond", 0.0));
    assert_eq!(read(&reports), Some([12, 78]));
    for subset in 1..(1 << HOSTS) - 1 {
        let some = (0..HOSTS).filter(|host| subset & 1 << host != 0);
        assert_eq!(read(some.map(|host| &reports[host])), None, "{subset:b}");
    }
    let again = dealer.ask(|_| signal(3, "respond", 0.0));
    assert_eq!(read(&again), Some([12, 78]));
    assert!(again.iter().zip(&reports).all(|(new, old)| new[8..] != old[8..]), "a mask came twice");
}

#[test]
fn a_key_that_no_host_signed_is_refused() {
    let mut dealer = Dealer::new();
    let market = dealer.hosts[0].2.join().market;
    let key = |options: &AgentOptions| Masker::new(market.clone(), options).unwrap().key();
    let names = ["localhost".to_owned()];
    let coordinator = (dealer.pki).options("hub", |authority, at, until| {
        authority.issue_coordinator(at, &names, until).unwrap()
    });
    let relay = (dealer.pki).options("relay", |authority, at, until| {
        authority.issue_relay(at, &names, &names, until).unwrap()
    });
    let unsigned = key(&AgentOptions::default());
    let cases = [
        (MaskKey { public_key: unsigned.public_key.clone(), ..dealer.key(1) }, "did not sign it"),
        (unsigned, "has no certificate"),
        (key(&Pki(tempfile::tempdir().unwrap()).host(1)), "not trusted"),
        (key(&coordinator), "not trusted"),
        (key(&relay), "not issued to a host"),
        (Masker::new(vec![0; 32], &dealer.hosts[1].1).unwrap().key(), "did not sign it"),
        (dealer.key(2), "twice, or out of order"),
        (dealer.key(0), "twice, or out of order"),
    ];
    for (epoch, (key, words)) in (2..).zip(cases) {
        let mut roster =
            Roster { round: Some(Round { epoch, number: 1 }), ..dealer.roster(1, 0, HOSTS) };
        roster.neighbours[0] = key;
        dealer.expect_refusal(Down::Roster(roster), words);
    }
}

#[test]
fn a_real_hosts_earlier_key_gives_noise() {
    let mut dealer = Dealer::new();
    let stale = start(dealer.hosts[1].0, &dealer.hosts[1].1).join().mask_key.unwrap();
    let reports = dealer.begin(1, |dealer, position| {
        let mut roster = dealer.roster(1, position, HOSTS);
        if position == 0 {
            roster.neighbours[0] = stale.clone();
        }
        roster
    });
    assert_eq!((read(&reports), read(&reports[..1])), (None, None));
}

#[test]
fn a_roster_cannot_shrink_below_the_hosts_own_rule() {
    let mut dealer = Dealer::new();
    let honest = dealer.roster(1, 0, HOSTS);
    let cases = [
        (dealer.roster(1, 0, MIN_HOSTS - 1), "at least 10 hosts (--min-hosts), and the run has 9"),
        (dealer.roster(1, 0, 1), "the run has 1"),
        (Roster { hosts: 12, ..dealer.roster(1, 0, 3) }, "must have 8 neighbours"),
        (Roster { position: 12, ..honest }, "position 12 among 12"),
    ];
    for (epoch, (roster, words)) in (2..).zip(cases) {
        let round = Some(Round { epoch, number: 1 });
        dealer.expect_refusal(Down::Roster(Roster { round, ..roster }), words);
    }
}

/// Nine hosts are each shown the other eight, as neighbours in a ring of twelve.
#[test]
fn a_small_ring_that_poses_as_a_large_one_gives_noise() {
    let mut dealer = Dealer::new();
    let mut reports = Vec::new();
    for host in 0..9 {
        let others = (0..9).filter(|&other| other != host).map(|other| dealer.key(other));
        let position = if host <= 4 { host } else { host + 3 };
        let roster = Roster { neighbours: others.collect(), ..dealer.roster(1, position, HOSTS) };
        dealer.tell(host, Down::Roster(roster)).unwrap();
        reports.push(dealer.tell(host, Down::Signal(signal(1, "survey", 0.0))).unwrap());
    }
    assert_eq!(read(&reports), None);
}

#[test]
fn no_round_is_answered_twice_in_two_ways() {
    let mut dealer = Dealer::new();
    dealer.begin_honestly(1);
    let first = dealer.ask(|_| signal(2, "respond", 0.0));
    assert_eq!(dealer.ask(|_| signal(2, "respond", 0.0)), first);
    let clear = Signal { scale: Vec::new(), ..signal(2, "respond", 0.0) };
    for other in [signal(2, "respond", 1.0), signal(2, "survey", 0.0), clear] {
        dealer.expect_refusal(Down::Signal(other), "repeated a round with another signal");
    }
    dealer.expect_refusal(Down::Signal(signal(4, "survey", 0.0)), "does not follow");
    dealer.expect_refusal(Down::Roster(dealer.roster(2, 0, HOSTS)), "a round that has had one");

    let elsewhere =
        Roster { round: Some(Round { epoch: 2, number: 1 }), ..dealer.roster(1, 0, HOSTS) };
    dealer.tell(0, Down::Roster(elsewhere)).unwrap();
    dealer.expect_refusal(Down::Roster(dealer.roster(1, 0, HOSTS)), "a round that has had one");
}

#[test]
fn a_host_never_falls_back_to_the_clear() {
    let mut dealer = Dealer::new();
    let welcome = Welcome { market: dealer.hosts[0].2.join().market, ..Welcome::default() };
    let clear =
        |number| Down::Signal(Signal { scale: Vec::new(), ..signal(number, "survey", 0.0) });
    dealer.expect_refusal(Down::Welcome(welcome), "only under masks (--min-hosts 10)");
    dealer.expect_refusal(clear(1), "only under masks");

    let (agent, options, host) = &mut dealer.hosts[0];
    *host = start(*agent, &AgentOptions { min_hosts: None, ..options.clone() });
    dealer.begin_honestly(1);
    dealer.expect_refusal(clear(2), "has masked its earlier ones");
}

/// All but one host get a price at which they take nothing.
#[test]
fn different_signals_give_noise_then_and_later() {
    let mut dealer = Dealer::new();
    dealer.begin_honestly(1);
    let apart =
        dealer.ask(|position| signal(2, "respond", if position == 0 { 0.0 } else { 100.0 }));
    assert_eq!(read(&apart), None);
    // A survey reports the strategies that hosts hold.
    assert_eq!(read(&dealer.ask(|_| signal(3, "survey", 0.0))), None);
    assert_eq!(read(&dealer.begin_honestly(4)), Some([12, 0]), "a strategy outlived its roster");
}

/// Only the host that takes 1 fits, and its share must not be left alone in the total.
#[test]
fn a_narrow_scale_gives_noise_and_a_wider_one_the_total() {
    let mut dealer = Dealer::new();
    dealer.begin_honestly(1);
    let narrow = Signal { scale: vec![1, 0, 6, 0, 7, 0, 0, 0], ..signal(2, "respond", 0.0) };
    assert_eq!(read(&dealer.ask(|_| narrow.clone())), None);
    assert_eq!(read(&dealer.ask(|_| signal(3, "rescale", 0.0))), Some([12, 78]));
}

/// Otherwise the price at which a host leaves would tell of its costs and bounds.
#[test]
fn a_signal_that_a_host_cannot_answer_gives_noise_and_no_exit() {
    let mut dealer = Dealer::new();
    dealer.begin_honestly(1);
    let scale = vec![1, 900, 64, 0, 1, 0, 1, 0, 6, 0, 0, 0];
    let absurd = Signal { scale, ..signal(2, "respond", -1e200) };
    assert!(dealer.ask(|_| absurd.clone()).iter().all(|report| report.len() == 24));
    assert_eq!(read(&dealer.ask(|_| signal(3, "rescale", 0.0))), None);
    assert_eq!(read(&dealer.ask(|_| signal(4, "respond", 0.0))), Some([12, 78]));
}

#[test]
fn a_relay_that_asks_again_for_an_abandoned_round_gets_nothing() {
    let mut dealer = Dealer::new();
    dealer.begin_honestly(1);
    dealer.tell(0, Down::Roster(dealer.roster(2, 0, HOSTS))).unwrap();
    assert_eq!(dealer.tell(0, Down::Signal(signal(1, "survey", 0.0))), Ok(Vec::new()));
}

/// The others could be made to forget theirs, and it would be left alone in the total.
#[test]
fn a_warm_start_is_in_no_total() {
    let mut dealer = Dealer::new();
    let (agent, options, attendee) = &mut dealer.hosts[0];
    let own = game(*agent);
    let mut warm = host(&own);
    warm.warm_start(&[(own.agents[0].id.clone(), vec![7.0])]).unwrap();
    let keeper = Keeper::Callback(Box::new(|_| Ok(())));
    *attendee = Attendee::new(&own.market, ids(&own), warm, keeper, options, 1).unwrap();
    assert_eq!(read(&dealer.begin_honestly(1)), Some([12, 0]));
}
