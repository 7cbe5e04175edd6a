//! A crash at every step of the ending and of each file write, while `--drop-lost` is on.

use equipoise_core::{Algorithm, Status};

use super::fixtures::settings;
use super::judge::judge;
use super::world::{AT_ONCE, BRIEF, End, Fault, HOSTS, LONG, Setup, Storage, World};

/// More than a host's disk and the coordinator have from the last round on.
const DISK_POINTS: usize = 12;
const COORDINATOR_POINTS: usize = 14;
const MIXES: [[bool; 3]; 3] = [[false; 3], [true; 3], [false, true, false]];

fn run(storage: Storage, released: [bool; 3], schedule: &[(usize, usize, Fault)]) -> End {
    println!("{storage:?}, released {released:?}: {schedule:?}");
    let setup = Setup { drop_lost: true, storage, released, ..Setup::default() };
    World::new(settings(Algorithm::Newton), setup, 1).run(schedule)
}

/// Each crash of the coordinator from the last round on.
fn coordinator_crashes(released: [bool; 3]) -> Vec<(usize, usize, Fault)> {
    let calm = run(Storage::Checkpoint, released, &[]);
    assert!(calm.is_complete() && calm.drafts_left == 0 && !calm.keeps_checkpoint);
    let start = calm.declared - 10;
    let between_steps = (start..calm.steps).map(|step| (step, 0, Fault::KillCoordinator(0)));
    let within = (0..COORDINATOR_POINTS).map(|point| (start, 0, Fault::CrashInOrders(point)));
    between_steps.chain(within).collect()
}

/// Each crash of a host before and after a file.
fn host_crashes(away: std::time::Duration) -> impl Iterator<Item = (usize, usize, Fault)> {
    (0..HOSTS.len()).flat_map(move |host| {
        (0..DISK_POINTS).map(move |point| (0, host, Fault::CrashInWrite(point, away)))
    })
}

#[test]
fn with_drafts_every_host_gets_its_schedule_whoever_crashes_and_returns() {
    for coordinator in coordinator_crashes(MIXES[0]) {
        for host in host_crashes(BRIEF) {
            let end = run(Storage::Checkpoint, MIXES[0], &[coordinator, host]);
            judge(&end);
            assert!(!end.all_stored().contains(&None));
        }
    }
}

#[test]
fn the_invariant_holds_whoever_stays_away_and_with_released_hosts() {
    for released in MIXES {
        for coordinator in coordinator_crashes(released) {
            for host in host_crashes(LONG).chain(host_crashes(AT_ONCE)) {
                judge(&run(Storage::Checkpoint, released, &[coordinator, host]));
            }
        }
    }
}

#[test]
fn with_no_checkpoint_the_hosts_that_remain_show_that_the_run_may_have_ended() {
    for released in MIXES {
        let ends = coordinator_crashes(released).into_iter();
        let ends: Vec<_> = ends.map(|crash| run(Storage::None, released, &[crash])).collect();
        ends.iter().for_each(|end| _ = judge(end));
        let notes = |end: &End| end.conclusion.as_ref().unwrap().outcome.notes.concat();
        assert!(ends.iter().any(|end| notes(end).contains("share of the limits")));
    }
}

#[test]
fn a_coordinator_that_forgets_its_decision_breaks_the_limit() {
    let crashes = coordinator_crashes(MIXES[1]).into_iter();
    let mut breaches =
        crashes.filter_map(|crash| run(Storage::Forgetful, MIXES[1], &[crash]).breach);
    assert!(breaches.next().is_some());
}

#[test]
fn a_host_that_missed_the_commit_gets_it_from_the_next_start() {
    let first_file = Fault::CrashInWrite(2, 25 * BRIEF);
    let missed = run(Storage::Checkpoint, MIXES[0], &[(0, 1, first_file)]);
    assert_eq!(judge(&missed), Status::Converged);
    assert!(missed.stored(1).is_none() && missed.keeps_checkpoint && missed.drafts_left == 1);

    let end = run(Storage::Checkpoint, MIXES[0], &[(0, 1, first_file), (0, 0, Fault::StartAgain)]);
    judge(&end);
    assert!(end.is_complete() && !end.keeps_checkpoint && end.drafts_left == 0);
}

#[test]
fn a_stop_cuts_that_wait_short_and_keeps_the_result() {
    let missed = [(0, 1, Fault::CrashInWrite(2, 25 * BRIEF)), (0, 0, Fault::StartAgain)];
    let waited = run(Storage::Checkpoint, MIXES[0], &missed).steps;
    let stop = (waited - 100, 0, Fault::Stop);
    let end = run(Storage::Checkpoint, MIXES[0], &[missed[0], missed[1], stop]);
    judge(&end);
    assert!(end.is_complete() && !end.keeps_checkpoint && end.steps < waited - 90);
}
