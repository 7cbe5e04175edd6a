//! `--state`: what was acknowledged outlasts a kill.

use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::json;

use super::client::{NOON, Site, send};
use crate::network::cluster::eventually;
use crate::support::{Scratch, equipoise, repository};

fn restart(state: &str) -> Site {
    Site::start("examples/site.toml", &["--clock", "manual", "--state", state])
}

#[test]
fn a_kill_among_writes_loses_nothing_that_was_acknowledged() {
    let scratch = Scratch::new();
    let state = scratch.path("state");
    let mut site = Site::example(&["--state", &state]);
    site.put("/v1/prices", &json!([{"from": NOON, "price": 0.3}]));
    site.put("/v1/circuits/main/load", &json!({"amps": [1, 2, 3]}));
    let acknowledged = AtomicU64::new(0);
    for kill in 1..=4 {
        let address = site.address.clone();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let next =
                    || json!({"energy_kwh": acknowledged.load(Ordering::SeqCst) + 1}).to_string();
                while send(&address, "PUT /v1/sessions/bay-1", "", &next()).is_some() {
                    acknowledged.fetch_add(1, Ordering::SeqCst);
                }
            });
            eventually("some writes", || {
                (acknowledged.load(Ordering::SeqCst) >= 10 * kill).then_some(())
            });
            drop(site);
        });
        site = restart(&state);
        let plan = site.get("/v1/plan");
        let ahead = plan["sessions"]["bay-1"]["energy_kwh"].as_f64().unwrap()
            - acknowledged.load(Ordering::SeqCst) as f64;
        assert!(ahead == 0.0 || ahead == 1.0, "{ahead}");
        assert_eq!(
            (&plan["time"], &plan["prices"][0], &plan["circuits"][0]["other_amps"][2]),
            (&json!(NOON), &json!(0.3), &json!(3.0))
        );
        assert_eq!(std::fs::read_dir(&state).unwrap().count(), 2);
    }
}

#[test]
fn a_change_that_cannot_be_stored_is_not_made() {
    let scratch = Scratch::new();
    let site = Site::example(&["--state", &scratch.path("")]);
    std::fs::remove_file(scratch.path("state.json")).unwrap();
    std::fs::create_dir(scratch.path("state.json")).unwrap();
    assert_eq!(
        (site.ask("PUT /v1/sessions/bay-1", "", "{}").0, site.ask("GET /healthz", "", "").0),
        (503, 503)
    );
    assert_eq!(site.get("/v1/setpoints")["amps"]["bay-1"], 0.0);
    std::fs::remove_dir(scratch.path("state.json")).unwrap();
    eventually("its health", || (site.ask("GET /healthz", "", "").0 == 200).then_some(()));
}

#[test]
fn a_state_of_version_1_opens_and_no_other_is_overwritten() {
    let scratch = Scratch::new();
    let stored = std::fs::read_to_string(repository("tests/live/state-1.json")).unwrap();
    scratch.write("state.json", &stored);
    let site = restart(&scratch.path(""));
    let plan = site.get("/v1/plan");
    assert_eq!(
        (&plan["sessions"]["bay-1"]["delivered_kwh"], &plan["circuits"][1]["meter"]),
        (&json!(1.25), &json!("silent"))
    );

    let again = || {
        equipoise([
            "site",
            "examples/site.toml",
            "--listen",
            "127.0.0.1:0",
            "--state",
            &scratch.path(""),
        ])
    };
    again().expect_refusal(&["another site service"]);
    drop(site);
    for (flawed, words) in [
        (stored.replacen("\"version\":1", "\"version\":2", 1), "of version 1"),
        (stored[..200].to_owned(), "damaged"),
    ] {
        scratch.write("state.json", &flawed);
        again().expect_refusal(&["state.json", words]);
        assert_eq!(scratch.read("state.json"), flawed);
    }
}
