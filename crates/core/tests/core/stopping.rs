//! A stop takes effect inside a round.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use equipoise_core::{Algorithm, Run, Status};

use crate::support::settings;
use crate::support::shapes::thermostats;

#[test]
fn a_round_that_is_cut_short_is_not_counted_and_leaves_a_true_average() {
    let game = thermostats(4, 1);
    let run = Run::new(&game, &settings(Algorithm::Newton)).unwrap();
    // The watcher never stops the run, and outwaits the grace that a round has.
    let solution = (run.stop_on(Arc::new(AtomicBool::new(true))))
        .finish(|_| {
            std::thread::sleep(Duration::from_millis(400));
            ControlFlow::Continue(())
        })
        .unwrap();
    let outcome = &solution.outcome;
    assert_eq!(outcome.status, Status::Interrupted);
    assert!(outcome.rounds <= 2 && outcome.notes[0].contains("cut short"), "{outcome:?}");
    for (slot, average) in outcome.average.iter().enumerate() {
        let sum: f64 = solution.strategies().map(|x| x[slot]).sum();
        assert!((sum - 4.0 * average).abs() < 1e-12);
    }
}
