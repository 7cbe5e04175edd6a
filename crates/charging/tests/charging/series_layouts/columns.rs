//! Meters, registers and the other columns of numbers.

use serde_json::json;

use super::case::*;

#[test]
fn a_column_that_only_rises_is_a_meter() {
    let meter = |header: &str, hours, first: f64| {
        rows(header, 0..hours, |hour| format!("{},{}", at(hour), first + reading(hour)))
    };
    load(meter("aika,kWh", 12, 61_000.0)).gives(&KW);
    load(meter("Zeit,Zählerstand (kWh)", 5, 8000.0)).gives(&KW);
    load(meter("time,kWh", 30, 0.0)).gives(&KW);
    load(meter("time,value", 12, 900.0)).in_unit("kWh").gives(&KW);
    let backward =
        rows("time,Wh", 0..12, |n| format!("{},{}", at(11 - n), 7e6 + 1e3 * reading(11 - n)));
    load(backward).gives(&KW);

    let both_ends = |h| format!("{},{},{}", at(h), 700.0 + reading(h), 700.0 + reading(h + 1));
    load(rows("aika,alku kWh,loppu kWh", 0..12, both_ends)).gives(&KW);
    let with_use = |h| format!("{},{},{}", at(h), 7000.0 + reading(h), kw(h));
    load(rows("time,a kWh,b kWh", 0..12, with_use)).gives(&KW);
    load(meter("time,kWh", 24, 61_000.0).replace("2025-06-13 09:00,61168\n", ""))
        .warns_of("spread evenly");

    let from_zero = load(meter("time,kWh", 12, 0.0));
    from_zero.following(&["column meter=\""]).gives(&KW);
    from_zero.following(&["column meter=none"]).gives(&[0.0, 12.0, 48.0, 54.0]);
    load(meter("time,kW", 12, 61_000.0)).warns_of("only rises");
}

#[test]
fn a_few_rising_energies_are_put_to_the_user() {
    let short = load(rows("time,kWh", 0..5, |h| format!("{},{}", at(h), 100.0 + reading(h))));
    short.following(&["column meter=\""]).gives(&KW);
    for (header, first, rises) in
        [("time,kWh", 100, 2), ("time,kWh", 900, 1), ("time,meter kWh", 900, 0)]
    {
        let idle =
            load(rows(header, 0..24, |h| format!("{},{}", at(h), first + 12 * h.min(rises))));
        let used = [0, 1, 2, 3].map(|hour| if hour < rises { 12.0 } else { 0.0 });
        idle.following(&["column meter=\""]).gives(&used);
    }
    load(rows("time,load", 0..24, |h| format!("{},{}", at(h), 100 + h / 8 * 2))).gives(&[100.0; 4]);
}

#[test]
fn a_reading_that_drops_out_is_a_gap_and_no_peak() {
    for wrong in ["0", "999999", ""] {
        let text = rows("time,kWh", 0..24, |hour| match hour {
            2 => format!("{},{wrong}", at(hour)),
            _ => format!("{},{}", at(hour), 5000.0 + reading(hour)),
        });
        let mut case = load(text);
        assert!(case.refusal().contains("T01:00:00+02:00 to 2025-06-13T03:00"), "{wrong}");
        case.site["fill_gaps"] = true.into();
        case.gives(&[12.0, 12.0, 12.0, 24.0]);
    }
}

#[test]
fn tariff_registers_add_up_and_exports_are_taken_off() {
    let in_turns = |header: &str, idle: &str| {
        rows(header, 0..4, |hour| match hour {
            0 | 1 => format!("{},{},{idle}", at(hour), kw(hour)),
            _ => format!("{},{idle},{}", at(hour), kw(hour)),
        })
    };
    for (header, idle) in [
        ("Zeit,HT (kWh),NT (kWh)", "0"),
        ("Heure,Heures pleines (kWh),Heures creuses (kWh)", ""),
        ("tijd,verbruik kWh,dal kWh", "0"),
        ("tid,Høy tariff (kWh),Lav tariff (kWh)", "0"),
        ("hora,consumo_kwh,tarifa_reducida_kwh", "0"),
        ("time,1.8.1 kWh,1.8.2 kWh", "0"),
        ("time,day_rate_kwh,night_rate_kwh", "0"),
    ] {
        load(in_turns(header, idle)).gives(&KW);
    }
    load(in_turns("Zeit,Bezug kWh,Einspeisung kWh", "0")).gives(&[12.0, 36.0, -6.0, -24.0]);
    let signed =
        rows("time,import_kwh,export_wh", 0..4, |h| format!("{},{},-2000", at(h), kw(h) + 2.0));
    load(signed).gives(&KW);
    let header = "time,Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W";
    let meters = rows(header, 0..24, |hour| {
        let night = reading(hour.min(2));
        let day = reading(hour) - night + hour as f64;
        format!("{},{},{},{},310.5,900", at(hour), 4000.0 + night, 7000.0 + day, 500 + hour)
    });
    load(meters).gives(&KW);
    let by_rows = rows("Van,Register,Volume,Eenheid", 0..8, |n| {
        let label = format!("{} {}", ["Afname", "Injectie"][n % 2], ["Nacht", "Dag"][n / 4]);
        format!("{},{label},{},kWh", at(n / 2), [kw(n / 2) + 3.0, 3.0][n % 2])
    });
    load(by_rows).gives(&KW);

    for header in ["time,kWh A,kWh B", "time,kWh,water_heater_kwh", "time,consumption_kwh,xyz"] {
        let unknown = load(in_turns(header, "0"));
        unknown.following(&["column value", "column add"]).gives(&KW);
        unknown.following(&["column value", "column subtract"]).gives(&[12.0, 36.0, -6.0, -24.0]);
        unknown.following(&["column value"]).gives(&[12.0, 36.0, 0.0, 0.0]);
    }
}

#[test]
fn other_columns_are_explained_or_asked_about() {
    let beside = |header: &str, others: fn(f64) -> String| {
        load(rows(header, 0..4, |hour| format!("{},{},{}", at(hour), kw(hour), others(kw(hour)))))
    };
    beside("time,load_kw,load_mw", |kw| format!("{}", kw / 1e3)).gives(&KW);
    beside("time,load_kw,hall_kw,yard_kw", |kw| format!("5,{}", kw - 5.0)).gives(&KW);
    beside("time,load_kw,forecast_kw,temperature", |_| "20,18".to_owned()).gives(&KW);
    beside("time,load_kw,annex", |_| "20".to_owned()).warns_of("add=\"annex\"");
    beside("Zeit,Wert,Status", |_| "W".to_owned()).gives(&KW);
    beside("time,kW,irradiance_w_m2,tariff_kwh", |_| "30,0.3".to_owned()).gives(&KW);
    prices(rows("time,weekday,price", 0..4, |h| format!("{},4,0.3", at(h)))).gives(&[0.3; 4]);
    beside("time,x,point", |_| "643000000000000071".to_owned()).gives(&KW);
    beside("time,kW,multiplier", |_| "40".to_owned()).following(&["column value"]).gives(&KW);
    let solar = beside("time,load_kw,roof_kw", |_| "2".to_owned());
    solar.following(&["column value", "column subtract"]).gives(&KW.map(|kw| kw - 2.0));
    let alone = solar.following(&["column value"]).figures();
    assert!(alone.understood.iter().any(|note| note.contains("not used: \"roof_kw\"")));

    let mut phases = beside("time,L1 kW,L2 kW,L3 kW", |_| "1,2".to_owned());
    assert!(phases.refusal().contains("add2"));
    phases.format = json!({"columns": {"value": "2", "add": "3", "add2": "4"}});
    phases.gives(&KW.map(|kw| kw + 3.0));

    let twins = load(rows("time,site,kW", 0..8, |n| {
        format!("{},{},{}", at(n / 2), ["a", "b"][n % 2], kw(n / 2))
    }));
    twins.following(&["only"]).gives(&KW);
    twins.following(&["column register"]).gives(&KW.map(|kw| 2.0 * kw));
    let surcharged = "time,LMP ($/MWh),Delivery price ($/MWh)";
    prices(rows(surcharged, 0..4, |h| format!("{},40,{}", at(h), 20 + h)))
        .following(&["column value="])
        .gives(&[0.04; 4]);
    prices("from,price,tier\n00:00,0.1,green\n01:00,0.2,amber\n03:00,0.35,red".to_owned())
        .gives(&[0.1, 0.2, 0.2, 0.35]);
    let nodal = "time,LMP ($/MWh),Congestion ($/MWh),Loss ($/MWh)";
    prices(rows(nodal, 0..4, |h| format!("{},40,{h},1.5", at(h)))).gives(&[0.04; 4]);
    let fees = prices("from,spot EUR/kWh,grid EUR/kWh\n00:00,0.1,0.05\n02:00,0.2,0.05");
    fees.following(&["column value", "column add"]).gives(&[0.15, 0.15, 0.25, 0.25]);
}
