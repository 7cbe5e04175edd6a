//! Plays systemd, by the settings in the units that we ship.

use super::cluster::{Cluster, eventually, send_signal};
use super::tap::Tap;
use crate::support::repository;

const AGENTS: usize = 2;
const RESTARTS: usize = 3;

struct Unit(String);

impl Unit {
    fn read(name: &str) -> Self {
        let path = repository(&format!("deploy/systemd/equipoise-{name}.service"));
        Self(std::fs::read_to_string(path).unwrap())
    }

    fn setting(&self, key: &str) -> &str {
        self.0.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')).expect(key)
    }

    fn seconds(&self, key: &str) -> f64 {
        let time = self.setting(key);
        time.parse().unwrap_or_else(|_| time.parse::<jiff::SignedDuration>().unwrap().as_secs_f64())
    }

    fn restarts_after(&self, code: i32) -> bool {
        assert_eq!(self.setting("Restart"), "on-failure");
        let mut final_codes = self.setting("RestartPreventExitStatus").split(' ');
        code != 0 && !final_codes.any(|listed| listed == code.to_string())
    }

    /// Whether systemd gives up on a unit that starts again every so many seconds.
    fn reaches_start_limit(&self, period: f64) -> bool {
        let starts = self.seconds("StartLimitIntervalSec") / period;
        starts > self.setting("StartLimitBurst").parse().unwrap()
    }
}

#[test]
fn hosts_come_back_after_each_restart_of_the_coordinator() {
    let unit = Unit::read("agent@");
    let cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    let checkpoint = cluster.scratch.path("run.checkpoint");
    let start_coordinator = |tolerance| {
        let options =
            ["--algorithm", "cppp", "--checkpoint", &checkpoint, "--tolerance", tolerance];
        let mut coordinator = cluster.coordinator(&options);
        tap.lead_to(coordinator.address());
        coordinator
    };
    let mut hosts = cluster.hosts(&tap.address, &[]);
    for _ in 0..RESTARTS {
        let enough = tap.messages("report").len() + 4 * AGENTS;
        // It cannot converge before it is stopped.
        let coordinator = start_coordinator("0");
        eventually("a few rounds", || (tap.messages("report").len() >= enough).then_some(()));
        send_signal("TERM", coordinator.id());
        coordinator.end().expect_code(4);
        for host in hosts {
            let code = host.end().code.unwrap();
            assert!(unit.restarts_after(code), "a host that exits with {code} stays away");
        }
        hosts = cluster.hosts(&tap.address, &[]);
    }
    let mut coordinator = start_coordinator("1e-8");
    coordinator.logged("resuming");
    cluster.expect_equilibrium(coordinator, hosts);
}

#[test]
fn units_give_up_only_where_another_start_cannot_help() {
    for (name, restarted) in [("agent@", &[4, 5][..]), ("relay", &[4, 5]), ("coordinator", &[5])] {
        let unit = Unit::read(name);
        let codes: Vec<_> =
            [0, 2, 3, 4, 5].into_iter().filter(|&code| unit.restarts_after(code)).collect();
        assert_eq!(codes, restarted, "{name}");
        assert!(!unit.reaches_start_limit(10.0), "{name} must outlast an impatient operator");
        assert!(unit.reaches_start_limit(unit.seconds("RestartSec")), "{name} may fail for ever");
    }
}
