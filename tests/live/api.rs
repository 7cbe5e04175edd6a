//! The HTTP API and its guards.

use std::net::TcpStream;

use serde_json::{Value, json};

use super::client::{NOON, Site};
use crate::network::cluster::{eventually, send_signal};
use crate::support::{Scratch, equipoise};

#[test]
fn setpoints_follow_every_change() {
    let site = Site::example(&[]);
    let amps = |charger: &str| site.get("/v1/setpoints")["amps"][charger].as_f64().unwrap();
    let empty = site.get("/v1/setpoints");
    assert_eq!(
        (&empty["time"], &empty["valid_until"]),
        (&json!(NOON), &json!("2025-03-04T12:16:00Z"))
    );
    assert_eq!(empty["amps"].as_object().unwrap().len(), 9);

    site.put(
        "/v1/sessions/bay%2D1",
        &json!({"departure": "2025-03-05T07:00:00+01:00", "energy_kwh": 20}),
    );
    assert_eq!(amps("bay-1"), 25.0);
    site.put("/v1/circuits/garage/load", &json!({"amps": [10, 0, 0]}));
    assert_eq!(amps("bay-1"), 15.0);
    site.put(
        "/v1/prices",
        &json!([{"from": NOON, "price": 0.3}, {"from": "2025-03-04T21:00:00Z", "price": 0.1}]),
    );
    site.put("/v1/sessions/bay-1", &json!({"energy_kwh": 5, "delivered_kwh": 1}));
    assert_eq!(
        site.get("/v1/plan")["sessions"]["bay-1"]["reason"],
        "Waiting for a lower price, from 22:00."
    );
    site.put("/v1/sessions/bay-1", &json!({"departure": null, "delivered_kwh": 5}));
    assert_eq!(amps("bay-1"), 0.0);
    site.put("/v1/sessions/bay-1", &json!({"delivered_kwh": null}));
    assert_eq!(amps("bay-1"), 15.0);

    site.put("/v1/sessions", &json!({"yard-1": {"phases": 1}, "yard-2": {}}));
    assert_eq!(["bay-1", "yard-1", "yard-2"].map(amps).iter().sum::<f64>(), 53.0);
    assert_eq!(site.ask("DELETE /v1/sessions/yard-2", "", "").0, 204);
    assert_eq!(["bay-1", "yard-1", "yard-2"].map(amps), [0.0, 32.0, 0.0]);
    let metrics = site.ask("GET /metrics", "", "").1;
    assert!(
        metrics.contains(r#"equipoise_site_circuit_amps{circuit="main",phase="L1"} 42.0"#),
        "{metrics}"
    );

    send_signal("TERM", site.process.id());
    site.process.end().expect_code(0);
}

#[test]
fn a_bad_request_names_its_cause_and_changes_nothing() {
    let site = Site::example(&[]);
    site.put("/v1/sessions/yard-1", &json!({"energy_kwh": 20}));
    let before = site.get("/v1/plan");
    let (huge, deep) = (" ".repeat(5 << 20), "[".repeat(100_000));
    for (request, body, status, words) in [
        ("PUT /v1/sessions/yard-9", "{}", 404, "no charger \"yard-9\""),
        ("DELETE /v1/sessions/%00%ff", "", 404, "no charger"),
        ("PUT /v1/sessions/yard-1", r#"{"energy": 3}"#, 400, "unknown key \"energy\""),
        ("PUT /v1/sessions/yard-1", r#"{"energy_kwh": -3}"#, 400, "energy_kwh must lie between"),
        ("PUT /v1/sessions/yard-1", r#"{"energy_kwh": "3"}"#, 400, "energy_kwh: expected a number"),
        ("PUT /v1/sessions/yard-1", r#"{"energy_kwh": 1e999}"#, 400, "not JSON"),
        ("PUT /v1/sessions/yard-1", r#"{"phases": 0}"#, 400, "phases: expected 1, 2 or 3"),
        ("PUT /v1/sessions/yard-1", r#"{"departure": "2025-03-04T18:00"}"#, 400, "with an offset"),
        ("PUT /v1/sessions/yard-1", "[]", 400, "expected an object"),
        ("PUT /v1/sessions", r#"{"bay-1": {}, "yard-2": {"delivered_kwh": -1}}"#, 400, "yard-2"),
        ("PUT /v1/sessions", r#"{"bay-1": {}, "zoo": {}}"#, 404, "zoo"),
        ("PUT /v1/sessions", "", 400, "expected an object"),
        ("PUT /v1/sessions", &deep, 400, "not JSON"),
        ("PUT /v1/sessions", &huge, 413, "2 MiB"),
        ("PUT /v1/circuits/attic/load", r#"{"amps": [1, 2, 3]}"#, 404, "no circuit"),
        ("PUT /v1/circuits/main/load", r#"{"amps": [1, 2]}"#, 400, "three currents"),
        ("PUT /v1/circuits/main/load", r#"{"amps": [1, 2, -3]}"#, 400, "below 0"),
        ("PUT /v1/prices", r#"[{"from": "2025-03-04T12:00:00Z"}]"#, 400, "index 0: price"),
        (
            "PUT /v1/prices",
            r#"[{"from": "2025-03-04T12:00Z", "price": 1}, {"from": "2025-03-04T13:00+01:00", "price": 2}]"#,
            400,
            "two prices",
        ),
        ("PUT /v1/clock", r#"{"time": "9999-01-01T00:00:00Z"}"#, 400, "between 1900 and 9000"),
        ("POST /v1/sessions/yard-1", "{}", 405, "PUT, DELETE"),
        ("GET /v2/plan", "", 404, "no route"),
    ] {
        let (found, answer) = site.ask(request, "", body);
        let cause =
            serde_json::from_str::<Value>(&answer).unwrap()["error"].as_str().unwrap().to_owned();
        assert!(found == status && cause.contains(words), "{request}: {found} {cause}");
    }
    assert_eq!(site.get("/v1/plan"), before);
}

#[test]
fn a_web_page_from_elsewhere_cannot_drive_it() {
    let site = Site::example(&[]);
    let own = format!("Origin: http://{}\r\n", site.address);
    for (headers, status) in [
        ("Origin: http://elsewhere.example\r\n", 403),
        ("Origin: http://127.0.0.1:1\r\n", 403),
        ("Origin: null\r\n", 403),
        ("Sec-Fetch-Site: cross-site\r\nSec-Fetch-Mode: no-cors\r\n", 403),
        ("Host: rebound.example\r\nOrigin: http://rebound.example\r\n", 403),
        ("Host: localhost.rebound.example:80\r\n", 403),
        ("Host: localhost\r\n", 204),
        (&own, 204),
    ] {
        assert_eq!(site.ask("PUT /v1/sessions/bay-1", headers, "{}").0, status, "{headers}");
        assert_eq!(site.get("/v1/plan")["sessions"].get("bay-1").is_some(), status == 204);
    }
}

#[test]
fn beyond_loopback_it_needs_tls_and_a_token() {
    let scratch = Scratch::new();
    let token = scratch.write("token", "sixteen-letters-long\n");
    for options in [&[][..], &["--token-file", &token], &["--cert", "a", "--key", "b"]] {
        equipoise([&["site", "examples/site.toml", "--listen", "0.0.0.0:0"], options].concat())
            .expect_refusal(&["TLS and a token", "--insecure"]);
    }
    let short = scratch.write("short", "secret");
    equipoise(["site", "examples/site.toml", "--listen", "127.0.0.1:0", "--token-file", &short])
        .expect_refusal(&[&short, "at least 16"]);

    let site = Site::start("examples/site.toml", &["--token-file", &token]);
    for (authorization, status) in [
        ("", 401),
        ("Bearer sixteen-letters-lon", 401),
        ("Bearer sixteen-letters-long", 200),
        ("Basic bWU6c2l4dGVlbi1sZXR0ZXJzLWxvbmc=", 200),
    ] {
        for path in ["GET /", "GET /metrics", "GET /v1/setpoints"] {
            assert_eq!(
                site.ask(path, &format!("Authorization: {authorization}\r\n"), "").0,
                status
            );
        }
    }
    assert_eq!(site.get("/healthz")["status"], "ok");
}

#[test]
fn idle_connections_keep_nobody_out_and_made_up_cars_charge() {
    let site = Site::start("examples/site.toml", &["--simulate"]);
    let _idle: Vec<_> = (0..300).map(|_| TcpStream::connect(&site.address).unwrap()).collect();
    assert_eq!(site.ask("PUT /v1/clock", "", &json!({"time": NOON}).to_string()).0, 409);
    eventually("a car that charges", || {
        site.get("/v1/setpoints")["amps"]
            .as_object()
            .unwrap()
            .values()
            .any(|amps| amps != 0.0)
            .then_some(())
    });
}
