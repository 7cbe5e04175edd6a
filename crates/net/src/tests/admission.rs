//! Joins that the session turns away.

use std::time::Duration;

use equipoise_core::{Algorithm, Status};
use tonic::Code;

use super::fixtures::{attendee, game, ids, part, settings};
use crate::CoordinatorOptions;
use crate::gather::{Action, Event};
use crate::session::{Order, Session};
use crate::wire::{Down, Join, Pong, Refusal, Up};

impl Session {
    fn join(&mut self, peer: u64, join: &Join) {
        self.take(peer, Event::Joined(Box::new(join.clone())));
    }

    fn tick(&mut self, now: Duration) {
        self.set_time(now);
        self.check_deadlines();
    }
}

fn session(algorithm: Algorithm) -> Session {
    let game = game();
    let options = CoordinatorOptions::default();
    Session::new(&game.market, ids(&game), &settings(algorithm), &options, 1).unwrap()
}

fn join(agents: &str, instance: u64) -> Join {
    attendee(&part(&game(), |id| agents.contains(id)), instance).join()
}

fn actions(session: &mut Session) -> Vec<Action> {
    let action = |order| match order {
        Order::Stream(action) => action,
        Order::Record => panic!("there is nothing to record"),
    };
    std::iter::from_fn(|| session.next_order()).map(action).collect()
}

#[track_caller]
fn expect_refusal(session: &mut Session, peer: u64, code: Code, words: &str) {
    match &actions(session)[..] {
        [Action::Close(closed, Some(Refusal { code: given, reason }))] => {
            assert_eq!((*closed, *given), (peer, code), "{reason}");
            assert!(reason.contains(words), "{reason}");
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_flawed_join_is_refused_with_its_flaw() {
    let names = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
    let good = || join("a", 1);
    let cases = [
        (Join { instance: 0, ..good() }, Code::InvalidArgument, "an instance"),
        (Join { agent_ids: names(&[]), ..good() }, Code::InvalidArgument, "agent ids"),
        (Join { agent_ids: names(&["a", "a"]), ..good() }, Code::InvalidArgument, "\"a\" twice"),
        (Join { agent_ids: names(&["a", "z"]), ..good() }, Code::NotFound, "\"z\" is not in"),
        (Join { market: vec![0; 32], ..good() }, Code::FailedPrecondition, "another market"),
        (Join { methods: names(&["auto", "?"]), ..good() }, Code::FailedPrecondition, "no method"),
        (Join { methods: names(&["pfb"]), ..good() }, Code::FailedPrecondition, "not serve cppp"),
    ];
    for (join, code, words) in cases {
        let mut session = session(Algorithm::Cppp);
        session.join(0, &join);
        expect_refusal(&mut session, 0, code, words);
        assert_eq!(session.attendance(), (0, 4));
    }
}

#[test]
fn a_claim_fails_if_the_incumbent_answers_and_succeeds_if_it_is_gone() {
    let mut session = session(Algorithm::Auto);
    session.join(0, &join("ab", 1));
    actions(&mut session);
    session.join(1, &join("bc", 2));
    let [Action::Send(0, message)] = &actions(&mut session)[..] else { panic!("no message") };
    let Down::Ping(ping) = **message else { panic!("no ping") };
    session.take(0, Event::Message(Up::Pong(Pong { token: ping.token })));
    expect_refusal(&mut session, 1, Code::AlreadyExists, "already speaks for agent \"b\"");

    session.join(2, &join("bcd", 3));
    session.take(0, Event::Closed);
    assert!(matches!(actions(&mut session)[..], [_, Action::Send(2, _)]));
    assert_eq!(session.attendance(), (3, 4));
}

#[test]
fn pending_claims_are_bounded_in_number_and_in_time() {
    let mut session = session(Algorithm::Auto);
    let first = join("a", 1);
    (0..=1024).for_each(|peer| session.join(peer, &Join { instance: peer + 1, ..first.clone() }));
    actions(&mut session);
    session.join(2000, &join("a", 2000));
    expect_refusal(&mut session, 2000, Code::ResourceExhausted, "too many joins");
    session.tick(CoordinatorOptions::default().round_timeout);
    assert_eq!(actions(&mut session).len(), 1024);
    assert_eq!(session.attendance(), (1, 4));
}

#[test]
fn a_host_that_only_ever_restarts_cannot_hold_the_run() {
    let mut session = session(Algorithm::Auto);
    for peer in 0..100 {
        session.join(peer, &join("abcd", peer + 1));
        session.take(peer, Event::Closed);
        session.tick(Duration::from_secs(30 * peer));
    }
    let outcome = session.conclusion().unwrap().unwrap().outcome;
    assert_eq!(outcome.status, Status::AgentsLost);
    assert!(outcome.notes.iter().any(|note| note.contains("keeps restarting")), "{outcome:?}");
}

#[test]
fn hosts_with_no_method_in_common_end_the_run_with_the_reason() {
    let mut session = session(Algorithm::Auto);
    session.join(0, &Join { methods: vec!["pfb".into()], ..join("ab", 1) });
    session.join(1, &Join { methods: vec!["cppp".into()], ..join("cd", 1) });
    let error = session.conclusion().unwrap().unwrap_err();
    assert!(error.to_string().contains("what every agent can serve"), "{error}");
}
