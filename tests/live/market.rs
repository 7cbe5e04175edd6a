//! Three sites under one limit, masked, one of them behind a relay, while each process dies in turn.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::client::Site;
use crate::network::cluster::{Process, eventually};
use crate::support::{Scratch, command};

const LIMIT_KW: f64 = 30.0;
const NAMES: [&str; 3] = ["north", "east", "south"];

struct Grid {
    scratch: Scratch,
    sites: [Option<Site>; 3],
    /// For each site, all that its chargers may still follow: kW, and until when.
    given: [Vec<(f64, Timestamp)>; 3],
}

impl Grid {
    fn write(&self, sites: usize) {
        let sites =
            Vec::from_iter(NAMES[..sites].iter().map(|id| json!({"id": id, "fallback_kw": 6.9})));
        let grid = json!({"version": 1, "limit_kw": LIMIT_KW, "period": "4s", "sites": sites});
        std::fs::rename(
            self.scratch.write("new.json", grid.to_string()),
            self.scratch.path("grid.json"),
        )
        .unwrap();
    }

    fn market(&self, listen: &str) -> Process {
        Process::start(command().args([
            "market",
            &self.scratch.path("grid.json"),
            "--masked",
            "--listen",
            listen,
        ]))
    }

    fn start(&mut self, at: usize, coordinator: &str) -> &Site {
        let [state, grid] = [NAMES[at], "grid.json"].map(|name| self.scratch.path(name));
        let options = [
            "--state",
            &state,
            "--grid",
            &grid,
            "--name",
            NAMES[at],
            "--coordinator",
            coordinator,
            "--min-hosts",
            "2",
        ];
        self.sites[at].insert(Site::start("examples/site.toml", &options))
    }

    /// Checks the limit all the while, also for setpoints that a dead site has left.
    #[track_caller]
    fn until(&mut self, what: &str, holds: impl Fn([f64; 3]) -> bool) {
        eventually(what, || {
            let mut now = [0.0; 3];
            for (at, site) in
                self.sites.iter().enumerate().filter_map(|(at, site)| Some((at, site.as_ref()?)))
            {
                let setpoints = site.get("/v1/setpoints");
                now[at] = 0.69
                    * setpoints["amps"]
                        .as_object()
                        .unwrap()
                        .values()
                        .filter_map(Value::as_f64)
                        .sum::<f64>();
                self.given[at]
                    .push((now[at], setpoints["valid_until"].as_str().unwrap().parse().unwrap()));
            }
            let time = Timestamp::now();
            self.given.iter_mut().for_each(|given| given.retain(|&(_, until)| time < until));
            let held = self
                .given
                .each_ref()
                .map(|given| given.iter().fold(0.0, |most, given| given.0.max(most)));
            assert!(held.iter().sum::<f64>() <= LIMIT_KW + 1e-9, "{held:?}");
            std::thread::sleep(std::time::Duration::from_millis(40));
            holds(now).then_some(())
        });
    }
}

#[test]
fn sites_come_and_go_and_never_pass_the_limit() {
    let mut grid =
        Grid { scratch: Scratch::new(), sites: Default::default(), given: Default::default() };
    grid.write(2);
    let mut market = grid.market("127.0.0.1:0");
    let hub = market.address();
    let mut relay =
        Process::start(command().args(["relay", "--listen", "127.0.0.1:0", "--coordinator", &hub]));
    let street = relay.address();
    let cars = json!({"yard-1": {"energy_kwh": 90}, "yard-2": {"energy_kwh": 90}});
    let is_share = |kw: f64| (kw - 6.9).abs() < 1e-9;

    grid.start(0, &street).put("/v1/sessions", &cars);
    grid.until("a site alone to use its share", |kw| is_share(kw[0]));
    grid.start(1, &hub);
    grid.until("it to get all", |kw| kw[0] > 29.9);

    grid.write(3);
    market.logged("the grid file has changed");
    grid.until("a part to be kept for the new site", |kw| (19.9..20.0).contains(&kw[0]));
    grid.start(2, &hub).put("/v1/sessions", &cars);
    grid.until("the two to share", |kw| kw[0] > 14.0 && kw[2] > 14.0);

    // The idle site has promised its share away, and must remember that.
    grid.sites[1] = None;
    grid.start(1, &hub).put("/v1/sessions", &cars);
    grid.sites[2] = None;
    grid.until("the market to go on without the dead", |kw| {
        (9.5..10.5).contains(&kw[0]) && kw[1] > 9.5
    });

    drop(market);
    grid.until("all to fall back", |kw| is_share(kw[0]) && is_share(kw[1]));
    let _market = grid.market(&hub);
    grid.until("the market to return", |kw| kw[0] > 9.5);
    drop(relay);
    grid.until("the site behind it to fall back", |kw| is_share(kw[0]));
    grid.write(1);
    grid.until("a site that is taken out to stop", |kw| kw[1] == 0.0);
}
