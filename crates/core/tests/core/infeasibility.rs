//! Shared rows that cannot hold are proved so and named. Rows that only just hold are not.

use equipoise_core::{Algorithm, Game, Scenario, Settings, Status, solve};
use nalgebra::DVector;
use serde_json::{Value, json};

use crate::support::random::{self, Family};
use crate::support::units::Units;
use crate::support::{dense, game, label, oracle, settings, table_one};

fn every_method() -> impl Iterator<Item = Settings> {
    table_one().into_iter().chain([settings(Algorithm::Auto)])
}

/// Two agents who must put 10 in all into the first two slots. The third slot is no part of it.
fn squeezed(shared: Value) -> Game {
    let agent = |id: &str| json!({"id": id, "lower": 0, "upper": [4, 4, 1], "total_min": 6, "quadratic": 0.5});
    game(json!({
        "dimension": 3,
        "price": {"kind": "affine", "slope": 1},
        "shared": shared,
        "agents": [agent("a"), agent("b")]
    }))
}

#[test]
fn every_method_names_the_rows() {
    for (shared, rows) in [
        (json!({"at_most": [4, 4, 9]}), vec![0, 1]),
        (json!({"at_most": [5, 4.99, 9]}), vec![0, 1]),
        (json!({"at_most": [9, 9, -0.5]}), vec![2]),
        (json!({"at_most": [9, 9], "equal_to": [2.5]}), vec![2]),
    ] {
        for settings in every_method() {
            for units in [Units::new(1.0, 1.0), Units::new(1e6, 1e-2)] {
                let outcome =
                    solve(&units.convert(&squeezed(shared.clone())), &settings).unwrap().outcome;
                let found = (outcome.status, &outcome.infeasible_rows);
                assert_eq!(found, (Status::Infeasible, &rows), "{shared}, {}", label(&settings));
            }
        }
    }
}

#[test]
fn a_tiny_number_neither_makes_a_proof_nor_hides_one() {
    let status = |agent: Value, limit: f64| {
        let price = json!({"kind": "affine", "slope": 1});
        let file = json!({"dimension": 2, "price": price, "shared": {"at_most": [limit]}, "agents": [agent]});
        let mut settings = settings(Algorithm::Auto);
        settings.max_rounds = 100;
        solve(&game(file), &settings).unwrap().outcome.status
    };
    // The strategy (5, 5e11) meets the limit.
    let far = json!({"id": "a", "lower": [5, 0], "upper": [6, 1e12], "running_min": 0, "usage": [[1, -1e-11]]});
    assert_ne!(status(far, 0.0), Status::Infeasible);
    let short = json!({"id": "a", "lower": [-1e-9, 0], "upper": 5, "running_max": [4, 8], "usage": [[-1, -1]]});
    assert_eq!(status(short, -9.0), Status::Infeasible);
}

#[test]
fn a_game_with_no_room_to_spare_is_not_called_infeasible() {
    for shared in [json!({"at_most": [5, 5, 2]}), json!({"equal_to": [8, 2, 2]})] {
        for mut settings in every_method() {
            // With no tolerance to stop at, the run keeps looking for a certificate.
            settings.tolerance = 0.0;
            settings.max_rounds = 1000;
            for units in [Units::new(1.0, 1.0), Units::new(0.1, 3.0), Units::new(1e7 / 3.0, 1.0)] {
                let outcome =
                    solve(&units.convert(&squeezed(shared.clone())), &settings).unwrap().outcome;
                assert_eq!(outcome.status, Status::RoundLimit, "{shared}, {}", label(&settings));
            }
        }
    }
}

#[test]
fn the_named_rows_alone_are_infeasible() {
    let random = (0..40).map(|seed| random::case(Family::BarelyInfeasible, seed).game);
    let mut proved = 0;
    for mut game in random.chain([Scenario::Fleet.generate(5, 1, Some(0.2)).unwrap()]) {
        let mut settings = settings(Algorithm::Auto);
        settings.max_rounds = 3000;
        let outcome = solve(&game, &settings).unwrap().outcome;
        if outcome.status != Status::Infeasible {
            continue;
        }
        proved += 1;
        let (rows, shared) = (game.market.shared.rows(), game.market.shared.clone());
        let named = |row: &usize| outcome.infeasible_rows.contains(row);
        let usage = dense::usage(&game, rows);
        let limits = dense::limits(&game);
        let n = game.market.dimension;
        for (index, agent) in game.agents.iter_mut().enumerate() {
            let row_of = |row| usage.row(row).columns(index * n, n).iter().copied().collect();
            let kept = (0..rows).filter(named).map(row_of).collect();
            agent.usage = Some(equipoise_core::Usage::Rows(kept));
        }
        let kept =
            |rows: std::ops::Range<usize>| rows.filter(named).map(|row| limits[row]).collect();
        game.market.shared.at_most = kept(0..shared.at_most.len());
        game.market.shared.equal_to = kept(shared.at_most.len()..rows);
        assert_eq!(oracle::cheapest(&game, &DVector::zeros(usage.ncols())), None);
    }
    assert!(proved >= 25, "only {proved} were proved");
}

#[test]
fn a_game_with_no_equilibrium_neither_converges_nor_is_infeasible() {
    // One agent buys without end what the other sells, and the average never moves.
    let game = game(json!({
        "dimension": 1,
        "equilibrium": "wardrop",
        "price": {"kind": "affine", "slope": 1},
        "shared": {"at_most": [1]},
        "agents": [{"id": "buyer", "linear": -1.001}, {"id": "seller", "linear": -1}]
    }));
    for mut settings in every_method() {
        settings.force = true;
        settings.max_rounds = 2000;
        let status = solve(&game, &settings).unwrap().outcome.status;
        let honest = matches!(status, Status::RoundLimit | Status::Diverged);
        assert!(honest, "{}: {status}", label(&settings));
    }
}
