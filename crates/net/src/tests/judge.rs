//! Checks all that a simulated run claims against the game's own equilibrium.

use std::sync::OnceLock;

use equipoise_core::{Settings, Solution, Status, solve};

use super::fixtures::{game, ids, part};
use super::world::{End, HOSTS};

impl End {
    pub(super) fn status(&self) -> Status {
        self.conclusion.as_ref().unwrap().outcome.status
    }

    /// A host's strategies, if each of its agents has a file.
    pub(super) fn stored(&self, host: usize) -> Option<Vec<f64>> {
        let files = self.files[host].iter().map(|file| Some(file.as_ref()?.x.clone()));
        files.collect::<Option<Vec<_>>>().map(|x| x.concat())
    }

    pub(super) fn all_stored(&self) -> Vec<Option<Vec<f64>>> {
        (0..HOSTS.len()).map(|host| self.stored(host)).collect()
    }

    pub(super) fn is_complete(&self) -> bool {
        self.status() == Status::Converged && !self.all_stored().contains(&None)
    }
}

/// The ids and the solution of the game without some agents.
fn equilibrium(without: &[String]) -> &'static (Vec<String>, Solution) {
    static KNOWN: [OnceLock<(Vec<String>, Solution)>; 16] = [const { OnceLock::new() }; 16];
    let subset: usize = without.iter().map(|id| 1 << (id.as_bytes()[0] - b'a')).sum();
    KNOWN[subset].get_or_init(|| {
        let rest = part(&game(), |id| !without.iter().any(|lost| lost == id));
        let solution = solve(&rest, &Settings::default()).unwrap();
        assert_eq!(solution.outcome.status, Status::Converged);
        (ids(&rest), solution)
    })
}

/// Gives the status.
pub(super) fn judge(end: &End) -> Status {
    assert_eq!(end.breach, None);
    let conclusion = end.conclusion.as_ref().unwrap();
    let outcome = &conclusion.outcome;
    let mut total = [0.0; 2];
    let mut agents = 0.0;
    let agents_files =
        HOSTS.iter().zip(&end.files).flat_map(|(host, files)| host.chars().zip(files));
    for (id, file) in agents_files {
        let id = id.to_string();
        let is_vouched_for = outcome.status != Status::AgentsLost
            && !conclusion.lost.contains(&id)
            && !conclusion.unconfirmed.contains(&id);
        assert!(file.is_some() || !is_vouched_for, "{id} stored nothing, and is not named");
        let Some(file) = file else { continue };
        if is_vouched_for {
            assert!([outcome.status, Status::Converged].contains(&file.notice.status));
            total = [0, 1].map(|slot| total[slot] + file.x[slot]);
            agents += 1.0;
        }
        if file.notice.status == Status::Converged {
            let (ids, solution) = equilibrium(&file.notice.without);
            let own = ids.iter().zip(solution.strategies()).find(|(own, _)| **own == id);
            assert_close(&file.x, own.unwrap().1, 1e-3);
        }
    }
    match outcome.status {
        Status::Converged => {
            assert_close(&outcome.average, &equilibrium(&conclusion.lost).1.outcome.average, 1e-3);
            let says_so = outcome.notes.iter().any(|note| note.contains("the game without"));
            assert_eq!(says_so, !conclusion.lost.is_empty());
            assert_eq!(end.keeps_checkpoint, says_so || !conclusion.unconfirmed.is_empty());
        }
        Status::AgentsLost => assert!(!conclusion.lost.is_empty()),
        other => assert_eq!(other, Status::Interrupted),
    }
    if conclusion.unconfirmed.is_empty() && outcome.status != Status::AgentsLost {
        assert_close(&total.map(|sum| sum / agents), &outcome.average, 1e-12);
    }
    outcome.status
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}
