//! `equipoise charge`, as a user runs it.

use serde_json::Value;

use crate::support::{
    Run, Scratch, assert_close, equipoise, numbers, read_json, shared, strategies,
};

const NORWAY: &str =
    "--start 2019-12-10T12:00 --timezone Europe/Oslo --hours 24 --step 15m --max-power 7.4";

/// `paths` are passed as they are, and `flags` split at spaces.
fn charge(paths: &[&str], flags: &str) -> Run {
    equipoise(["charge"].into_iter().chain(paths.iter().copied()).chain(flags.split_whitespace()))
}

fn figures<const COUNT: usize>(result: &Value, keys: [&str; COUNT]) -> [f64; COUNT] {
    keys.map(|key| numbers(&result["charging"][key])[0])
}

#[test]
fn the_depot_is_flattened_by_four_processes_as_by_one() {
    let summary = charge(&["examples/depot.csv"], "--processes 4").expect_code(0).stdout;
    assert!(summary.contains("24 vehicles") && summary.contains("% lower"), "{summary}");
    let [alone, together] = ["--json", "--json --processes 4"]
        .map(|flags| charge(&["examples/depot.csv"], flags).expect_code(0).json());
    assert_close(&strategies(&together), &strategies(&alone), 1e-6);
    let [peak, before, short] =
        figures(&alone, ["peak_kw", "uncoordinated_peak_kw", "shortfall_kwh"]);
    assert!(peak < 0.4 * before && short == 0.0, "{peak} {before} {short}");
}

#[test]
fn the_written_game_has_the_same_equilibrium() {
    let scratch = Scratch::new();
    let game = scratch.path("game.json");
    let charged = charge(&["examples/depot.csv", "--write-game", &game], "--limit 90 --json");
    let solved = equipoise(["solve", &game, "--json"]).expect_code(0).json();
    assert_close(&strategies(&solved), &strategies(&charged.expect_code(0).json()), 1e-6);
}

#[test]
fn a_limit_that_is_too_low_gives_a_schedule_its_files_and_exit_code_3() {
    let scratch = Scratch::new();
    let out = scratch.path("out");
    let game = scratch.path("game.json");
    let paths = ["examples/depot.csv", "--out", &out, "--write-game", &game];
    let summary = charge(&paths, "--limit 60 --processes 2").expect_code(3).stdout;
    let result = read_json(scratch.path("out/result.json"));
    let [peak, energy, short, smallest] =
        figures(&result, ["peak_kw", "energy_kwh", "shortfall_kwh", "smallest_limit_kw"]);
    assert!(peak <= 60.0 && short > 0.0 && result["status"] == "infeasible");
    assert!(summary.contains(&format!("serve all is {smallest} kW")), "{summary}");
    charge(&["examples/depot.csv"], &format!("--limit {smallest}")).expect_code(0);
    charge(&["examples/depot.csv"], &format!("--limit {}", smallest - 0.001)).expect_code(3);
    equipoise(["verify", &game, &scratch.path("out/result.json")]).expect_code(0);

    let column = |file: &str, name: &str| {
        let text = scratch.read(file);
        let at = text.lines().next().unwrap().split(',').position(|cell| cell == name).unwrap();
        let cells =
            text.lines().skip(1).map(|row| row.split(',').nth(at).unwrap().parse().unwrap());
        cells.collect::<Vec<f64>>()
    };
    let sums =
        ["energy_kwh", "shortfall_kwh"].map(|name| column("out/vehicles.csv", name).iter().sum());
    assert_close(&sums, &[energy, short], 1e-9);
    let load = column("out/slots.csv", "load_kw");
    assert_eq!(load, numbers(&result["charging"]["load_kw"]));
    let midnight: f64 = column("out/schedule.csv", "2025-03-05T00:00:00+00:00").iter().sum();
    assert!(midnight == load[40] && midnight > 59.999);
    assert!(scratch.read("out/report.html").contains("Who goes short"));
}

#[test]
fn a_stopped_run_gives_exit_code_4_and_keeps_the_limit() {
    let run = charge(&["examples/depot.csv"], "--limit 73 --algorithm cppp --max-rounds 5 --json");
    let result = run.expect_code(4).json();
    assert!(result["status"] == "round_limit" && figures(&result, ["peak_kw"])[0] <= 73.0);
}

#[test]
fn only_hours_without_whole_stays_cut_a_stay() {
    let scratch = Scratch::new();
    let log = "arrival,departure,kWh,kW\n2025-06-10 23:00,2025-06-11 07:00,16,22";
    let log = scratch.write("log.csv", log);
    let cases = [("", 2.0, 0), ("--hours 24 --whole-stays", 2.0, 0), ("--hours 24", 16.0, 1)];
    for (flags, peak, warnings) in cases {
        let result = charge(&[&log, "--start=2025-06-10", "--json"], flags).expect_code(0).json();
        assert_close(&figures(&result, ["peak_kw"]), &[peak], 1e-6);
        assert_eq!(result["charging"]["warnings"].as_array().unwrap().len(), warnings);
    }
}

#[test]
fn a_flag_that_is_given_twice_for_one_thing_is_refused() {
    let flags = "--only --base-load-only --prices-only --max-power";
    for flag in flags.split(' ') {
        charge(&["examples/depot.csv", flag, "id=1", flag, "id=2"], "")
            .expect_refusal(&[&format!("{flag} is given twice for \"id\"")]);
    }
    for flag in ["--limit", "--hours", "--max-power", "--prices"] {
        charge(&["examples/depot.csv", flag, "8", flag, "9"], "").expect_refusal(&[flag]);
    }
    let flags = "--only id=van-05 --only id=van-05 --only max_power_kw=11 --json";
    let result = charge(&["examples/depot.csv"], flags).expect_code(0).json();
    assert_close(&figures(&result, ["energy_kwh"]), &[25.2], 1e-6);
}

#[test]
fn the_last_column_for_a_role_and_the_last_limit_for_a_feeder_win() {
    let scratch = Scratch::new();
    let log =
        scratch.write("log.csv", "arrival,departure,a,b,kW,feeder\n08:00,16:00,8,16,11,north");
    let flags = "--column energy=a --column energy=b --energy-unit kWh --feeder-limit north=1 \
        --feeder-limit north=5 --json";
    let result = charge(&[&log], flags).expect_code(0).json();
    assert_close(&figures(&result, ["energy_kwh"]), &[16.0], 1e-6);
}

#[test]
fn the_remedy_for_a_missing_power_gives_one_to_each_type() {
    let scratch = Scratch::new();
    let log = "arrival,departure,kWh,port\n08:00,16:00,20,Level 2\n08:00,10:00,35,DC=Fast";
    let log = scratch.write("log.csv", log);
    charge(&[&log], "").expect_refusal(&[r#"--max-power "DC=Fast"=KW --max-power "Level 2"=KW"#]);
    for rest in ["--max-power=Level 2=7", "--max-power=7"] {
        let result = charge(&[&log, rest], "--max-power DC=Fast=50 --json").expect_code(0).json();
        assert_close(&figures(&result, ["uncoordinated_peak_kw"]), &[57.0], 1e-9);
    }
}

#[test]
fn each_table_has_flags_of_its_own() {
    let scratch = Scratch::new();
    let sessions = scratch.write("log.txt", "a~b~c~d\n03/04/2025 00:00~03/04/2025 02:00~4.000~x");
    let load = scratch.write("load.csv", "t,x,y\n04/03/2025 00:00,1,2000\n04/03/2025 01:00,1,4000");
    let prices = scratch.write("prices.csv", "time,price\n22:00,50\n23:00,50\n00:00,900");
    let flags = "--separator ~ --date-order day-first --decimal comma --column energy=c \
        --energy-unit Wh --column feeder=d --feeder-limit x=9 --max-power 11 --timezone +02:00 \
        --hours 2 --step 1h --base-load-date-order month-first --base-load-column y \
        --base-load-unit W --prices-unit NOK/MWh --prices-timezone UTC --fill-gaps --json";
    let paths = [&sessions, "--base-load", &load, "--prices", &prices];
    let result = charge(&paths, flags).expect_code(0).json();
    assert_close(&numbers(&result["charging"]["load_kw"]), &[2.5, 1.5], 1e-7);
    assert_close(&figures(&result, ["cost"]), &[0.2], 1e-9);
    assert_eq!(result["charging"]["currency"], "NOK");
    charge(&["absent.csv"], "--json").expect_refusal(&["absent.csv", "cannot read"]);
}

#[test]
#[ignore = "needs ../shared"]
fn a_norwegian_night_gives_the_known_answer() {
    let flags = format!("{NORWAY} --processes 4 --json");
    let result = charge(&[&shared("data/norway-sessions.csv")], &flags).expect_code(0).json();
    let found = figures(&result, ["vehicles", "energy_kwh", "peak_kw", "uncoordinated_peak_kw"]);
    assert_close(&found, &[40.0, 510.683, 27.3374, 69.573], 5e-4);
}

#[test]
#[ignore = "needs ../shared"]
fn the_folded_norwegian_log_gives_the_known_answer_within_35_rounds() {
    let flags = format!("{NORWAY} --fold-days --json");
    let result = charge(&[&shared("data/norway-sessions.csv")], &flags).expect_code(0).json();
    let found = figures(&result, ["vehicles", "peak_kw", "uncoordinated_peak_kw"]);
    assert_close(&found, &[6827.0, 3818.99, 8349.45], 0.005);
    assert_close(&figures(&result, ["energy_kwh"]), &[85_135.5], 0.05);
    assert!(result["rounds"].as_u64().unwrap() <= 35, "{}", result["rounds"]);
    assert_eq!([skipped(&result, "no departure"), skipped(&result, "no length")], [34, 17]);
}

fn skipped(result: &Value, reason: &str) -> usize {
    let rows = result["charging"]["skipped"].as_array().unwrap();
    rows.iter().filter(|row| row["reason"].as_str().unwrap().contains(reason)).count()
}

/// The vehicles and the kWh that they need.
fn demand(result: &Value) -> [f64; 2] {
    let [vehicles, energy, short] = figures(result, ["vehicles", "energy_kwh", "shortfall_kwh"]);
    [vehicles, energy + short]
}

#[test]
#[ignore = "needs ../shared"]
fn the_dutch_log_needs_its_two_units_told() {
    let log = shared("data/dutch-sessions.csv");
    charge(&[&log], "").expect_refusal(&["--energy-unit Wh", "--power-unit W"]);
    let flags =
        "--energy-unit Wh --power-unit W --timezone Europe/Amsterdam --start 2018-01-26 --json";
    let result = charge(&[&log], flags).expect_code(0).json();
    assert_close(&demand(&result), &[50.0, 611.36], 0.02);
    assert_eq!(skipped(&result, "2018-02-29"), 2);
    assert_eq!(skipped(&result, "ends before it starts"), 5);
}

#[test]
#[ignore = "needs ../shared"]
fn the_american_logs_bring_their_own_zones() {
    let cases = [
        ("data/boulder-sessions.csv", "2018-05-26T00:00:00-06:00", [30.0, 192.133]),
        ("data/acn-office.json", "2019-12-09T00:00:00-08:00", [14.0, 163.216]),
    ];
    for (log, start, expected) in cases {
        let flags = format!("--max-power 7 --start {} --json", &start[..10]);
        let result = charge(&[&shared(log)], &flags).expect_code(0).json();
        assert_eq!(result["charging"]["times"][0], start);
        assert_close(&demand(&result), &expected, 0.02);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_load_and_the_prices_are_placed_by_time() {
    let by_slot = |flag: &str, series: &str, flags: &str, key: &str| {
        let flags = format!("--fold-days --step 30m --json {flags}");
        let run = charge(&["examples/depot.csv", flag, &shared(series)], &flags);
        numbers(&run.expect_code(0).json()["charging"][key])
    };
    let eastern = "--timezone America/New_York --base-load-timezone EST --start 2024-07-01T02:00";
    let load = by_slot("--base-load", "data/miso-load-2024-07.csv", eastern, "base_load_kw");
    assert_close(&load[..3], &[64_118_200.0, 64_118_200.0, 62_818_750.0], 1e-3);
    let oslo = "--timezone Europe/Oslo --start 2019-10-26T12:00";
    let tariff = by_slot("--prices", "data/day-ahead-made-up.csv", oslo, "tariff");
    assert_close(&tariff[28..33], &[-0.00305, -0.00305, -0.00403, -0.00403, -0.00283], 1e-12);
}
