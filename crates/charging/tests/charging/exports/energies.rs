//! The energy among readings, totals, prices and sizes.

use equipoise_charging::Plan;
use serde_json::json;

use super::log::*;
use crate::support::*;

#[test]
fn a_reading_is_never_an_energy() {
    let rows = ["<;>;3100;3114", "<;>;880;888", "<;>;1500;1521"];
    let names = [
        "Stan przed (kWh);Stan po (kWh)",
        "Index début (kWh);Index fin (kWh)",
        "Mätarställning start;Mätarställning slut",
        "kWh before;kWh after",
    ];
    for names in names {
        assert_read(table(&format!("start;end;{names}"), rows));
    }
    assert_read(table("start;end;B (kWh);A (kWh)", ["<;>;14;0", "<;>;22;14", "<;>;43;22"]));
    let sun = rows.map(|row| format!("{row};2"));
    assert_read(table("start;end;A kWh;B kWh;Słońce kWh", sun.each_ref().map(|row| &**row)));

    let trips = ["<;>;14;9000;9100", "<;>;8;7000;7020", "<;>;21;8000;8300"];
    assert_read(table("start;end;Ilość kWh;Trip start;Trip end", trips));

    let watt_hours = ["<;>;50000;64000", "<;>;70000;78000", "<;>;40000;61000"];
    assert_hint_works(table("start;end;start_value;stop_value", watt_hours), "settle it");
    assert_hint_works(table("start;end;Przed;Po", rows), "say it with");
    let small = ["<;>;31;45", "<;>;80;88", "<;>;15;36"];
    assert_hint_works(table("start;end;Przed kWh;Po kWh", small), "meter's readings");

    assert_read(table("start;end;Energie Anfang (kWh);Energie Schluss (kWh)", small));
    let rising = [110, 130, 145, 170, 181, 199].map(|kwh| format!("\n6:00,22:00,{kwh}")).concat();
    let rising = format!("start,end,kWh{rising}");
    assert_refused(Plan::new(&file(&rising), &site()), &["only rise"]);
    assert_eq!(vehicles(&rising, hinted(&rising, "keep them")).0.len(), 6);

    let text = table("start;end;Przed kWh;Po kWh", rows);
    let forced = vehicles(&text, json!({"columns": {"energy": "4"}})).1;
    assert_among(&forced.warnings, "looks like a meter's reading");
    let lone = table("start;end;Stan kWh", ["<;>;3114", "<;>;3122", "<;>;3143"]);
    assert_eq!(vehicles(&lone, hinted(&lone, "keep them")).0[0].2, 3114.0);
    assert_refused(Plan::new(&file(lone.replace("Stan", "Zählerstand")), &site()), &["reading"]);
}

#[test]
fn a_unit_tells_the_energy_under_any_name() {
    assert_hint_works(table("start;end;Ilość", ["<;>;14", "<;>;8", "<;>;21"]), "such as");
    assert_read(table("start;end;Ilość;Opłata", ["<;>;14 kWh;3", "<;>;8 kWh;2", "<;>;21 kWh;5"]));
    assert_read(table(
        "start;end;Opłata;Ilość;Jedn.",
        ["<;>;3;14000;Wh", "<;>;2;8;kWh", "<;>;5;0,021;MWh"],
    ));
    assert_read(table("Values in MWh\nstart;end;energy", ["<;>;0,014", "<;>;0,008", "<;>;0,021"]));
}

#[test]
fn an_energy_in_parts_is_never_taken_for_the_whole() {
    let rows = ["<;>;4;10", "<;>;8;", "<;>;20;1"];
    assert_hint_works(table("start;end;Peak energy (kWh);Off-peak kWh", rows), "for their sum");
    let rows = ["<;>;4;10", "<;>;3;5", "<;>;20;1"];
    assert_hint_works(table("Inizio;Fine;F1 kWh;F2 kWh", rows), "for their sum");
    let rows = ["<;>;4;10;14", "<;>;8;0;8", "<;>;20;1;21"];
    assert_read(table("start;end;Solar kWh;Grid kWh;Energy", rows));
}

#[test]
fn totals_and_readings_under_unknown_names_are_no_energies() {
    let rows = ["<;>;14;14", "<;>;8;22", "<;>;21;43"];
    assert_hint_works(table("Początek;Koniec;Pobrano;Razem (kWh)", rows), "their steps");
    assert_read(table("Początek;Koniec;A kWh;B kWh", rows));
    let rows = ["<;>;100;114", "<;>;250;258", "<;>;180;201"];
    let mut format = hinted(table("Giriş;Çıkış;İlk;Son (kWh)", rows), "name the readings");
    format["energy_unit"] = "kWh".into();
    assert_read_with(table("Giriş;Çıkış;İlk;Son (kWh)", rows), format);
}

#[test]
fn a_price_or_a_battery_is_no_energy_in_other_languages() {
    let rows = ["<;>;14;2", "<;>;8;2", "<;>;21;2"];
    for other in ["Cena za kWh", "Pojemność (kWh)"] {
        let text = table(&format!("Początek;Koniec;Pobrano;{other}"), rows);
        assert_refused(Plan::new(&file(&text), &site()), &["--column energy="]);
        assert_read_with(text, json!({"columns": {"energy": "Pobrano"}}));
    }
}

#[test]
fn a_price_or_a_battery_under_an_unknown_name_is_told_by_its_values() {
    let energies = |rest: &str, [a, b, c]: [&str; 3]| {
        let rows = [format!("<;>;14.2;{a}"), format!("<;>;8.6;{b}"), format!("<;>;21.4;{c}")];
        table(&format!("Nuo;Iki;Kiekis;{rest}"), rows.each_ref().map(|row| &**row))
    };
    for (name, values) in [
        ("Kaina už kWh", ["0.31", "0.35", "0.29"]),
        ("Ft kWh", ["125", "125", "155"]),
        ("Talpa (kWh)", ["64", "77", "58"]),
        ("Talpa (kWh)", ["77.4", "77.4", "77.4"]),
    ] {
        let text = energies(name, values);
        assert_eq!(vehicles(&text, hinted(&text, "settle it")).0[0].2, 14.2, "{name}");
    }
    assert_read(table("Nuo;Iki;Kiekis (kWh);Suma", ["<;>;14;4.35", "<;>;8;2.9", "<;>;21;6.51"]));
}

#[test]
fn a_fleet_may_be_sorted_by_its_energies() {
    let rows = [30, 34, 40, 45, 52, 60].map(|kwh| format!("\n18:00,06:00,{kwh}")).concat();
    assert_eq!(vehicles(format!("start,end,kWh{rows}"), json!({})).0.len(), 6);
}

#[test]
fn lengths_miles_and_money_are_not_what_was_charged() {
    for other in ["Range added (km)", "Amount charged", "Charged (€)"] {
        let text = table(&format!("start,end,{other},Laddat"), ["<,>,7,14", "<,>,4,8", "<,>,9,21"]);
        assert_refused(Plan::new(&file(text), &site()), &["no column with the energy"]);
    }
    let rows = ["<,>,7200,14", "<,>,3600,8", "<,>,9000,21"];
    assert_read(table("start,end,chargeDuration,chargedEnergy", rows));
}
