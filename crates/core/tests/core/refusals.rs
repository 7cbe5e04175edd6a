//! A method outside its guarantee is refused with a reason and a way forward, unless it is forced.

use equipoise_core::{Acceleration, Algorithm, Error, Game, Scenario, Settings, Status, solve};

use crate::support::random::{self, Family};
use crate::support::{cournot, river_basin, rotation, settings};

fn refusal(game: &Game, settings: &Settings) -> String {
    match solve(game, settings) {
        Err(Error::Settings(reason)) => reason,
        other => panic!("expected a refusal, got {other:?}"),
    }
}

#[test]
fn a_refusal_names_the_reason_and_a_method_that_works() {
    let non_smooth = random::case(Family::NonSmooth, 3).game;
    for (game, algorithm, reason) in [
        (rotation(), Algorithm::Pfb, "cocoercive"),
        (rotation(), Algorithm::Cppp, "symmetric"),
        (rotation(), Algorithm::Apa, "strongly monotone"),
        (cournot(), Algorithm::Cppp, "power price"),
        (Scenario::Monotone.generate(3, 1, None).unwrap(), Algorithm::Cppp, "power price"),
        (non_smooth.clone(), Algorithm::Apa, "gradients"),
        (non_smooth, Algorithm::Itr, "gradients"),
    ] {
        let mut asked = settings(algorithm);
        let message = refusal(&game, &asked);
        assert!(message.contains(reason) && message.contains("--force"), "{message}");
        let offered = message.split(" would work").next().unwrap().rsplit(' ').next().unwrap();
        let status = solve(&game, &settings(offered.parse().unwrap())).unwrap().outcome.status;
        assert_eq!(status, Status::Converged, "{message}");

        asked.force = true;
        asked.max_rounds = 50;
        let forced = solve(&game, &asked).unwrap().outcome;
        assert_eq!(forced.algorithm, algorithm);
        assert!(forced.notes.iter().any(|note| note.contains("forced")), "{:?}", forced.notes);
    }
}

#[test]
fn forced_forward_backward_does_not_converge_on_a_rotation() {
    let mut settings = settings(Algorithm::Pfb);
    settings.force = true;
    settings.max_rounds = 5000;
    let outcome = solve(&rotation(), &settings).unwrap().outcome;
    assert_eq!(outcome.status, Status::RoundLimit);
    assert!(outcome.residual > 1e-2);
}

#[test]
fn steps_and_inertia_past_their_bounds_need_force() {
    for algorithm in
        [Algorithm::Pfb, Algorithm::Ppp, Algorithm::Fbf, Algorithm::Forb, Algorithm::Cppp]
    {
        let (mut steps, mut inertia) = (settings(algorithm), settings(algorithm));
        steps.primal_step = Some(100.0);
        steps.dual_step = Some(100.0);
        inertia.acceleration = Some(Acceleration::Inertial);
        inertia.theta = Some(0.5);
        for mut settings in [steps, inertia] {
            assert!(refusal(&river_basin(), &settings).contains("--force"));
            settings.force = true;
            settings.max_rounds = 200;
            let outcome = solve(&river_basin(), &settings).unwrap().outcome;
            assert_eq!(outcome.status == Status::Converged, outcome.residual <= settings.tolerance);
        }
    }
}

#[test]
fn an_acceleration_that_table_one_lacks_is_refused() {
    for (algorithm, acceleration) in [
        (Algorithm::Apa, Acceleration::Inertial),
        (Algorithm::Itr, Acceleration::Relaxed),
        (Algorithm::Fbf, Acceleration::Alternating),
        (Algorithm::Forb, Acceleration::Relaxed),
    ] {
        let mut settings = settings(algorithm);
        settings.acceleration = Some(acceleration);
        assert!(refusal(&river_basin(), &settings).contains(acceleration.name()));
    }
}

#[test]
fn a_game_that_may_not_be_monotone_runs_and_says_so() {
    let says_so = |game: &Game| {
        let outcome = solve(game, &settings(Algorithm::Auto)).unwrap().outcome;
        assert_eq!(outcome.status, Status::Converged);
        outcome.notes.iter().any(|note| note.contains("monotonicity cannot be established"))
    };
    assert!(says_so(&cournot()));
    assert!(!says_so(&river_basin()));
}
