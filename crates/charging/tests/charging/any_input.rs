//! The readers never panic, and whatever they accept is a valid game.

use equipoise_charging::{Options, Plan, Source};
use equipoise_core::Settings;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use serde_json::json;

use crate::support::*;

const SESSIONS: [&str; 4] = [
    "id|arrival|departure|energy_kwh|kW|efficiency|feeder|feeder_limit|battery|soc|discharge_kw\n\
     a|2025-10-25 18:00|2025-10-26 06:00|24.5|11|0.9|x|5|60|0.5|7\n\
     b|2025-10-25T21:00+02:00|2025-10-26 02:30|12|7.4|1|y|9|40|0.1|0",
    "Date|Start|Duration (h)|Wh|W|Zone\n25/10/2025|6:00 PM|3.5|9000|3700|CEST\n25/10/2025|21:15|1:30|800|11000|CET",
    "Start date|Start time|End date|End time|Meter start kWh|Meter stop kWh|kW\n45955d|0.75t|45956d|0.25t|1|9|11",
    "arrival|departure|kWh|kW\n18:00|06:00|5|11\n23:00|23:30|1|11",
];
const SERIES: [&str; 4] = [
    "MTU (CET/CEST)|Price [EUR/MWh]|Load MW\n25.10.2025 00:00 - 26.10.2025 02:00|-3.5|0.001\n\
     26.10.2025 02:00 - 26.10.2025 03:00|4|0.002\n26.10.2025 02:00 - 28.10.2025 00:00|9|0",
    "time|price|kWh\n00:00|0.1|4\n06:00|0.3|8\n22:00|0.2|1",
    "date|hour ending|ct/kWh|kW\n2025-10-25|24|3|1\n2025-10-26|24|5|2\n2025-10-27|24|5|2",
    "from|to|per kWh|W\n22:00|06:00|0.1|500\n06:00|22:00|0.2|900",
];
const ODD_CELLS: &str = "|-|0|-0|24|25|24:00|00:00|00:00Z|23:59:60|1e12|1e-300|1e999|-1e12|NaN|\
    1970-01-01|2199-12-31 24:00|9999-99-99|31/12/69|20251026|99999999999999999999|4999999999|\
    79999.99|2025-03-30 02:30|2025-10-26 02:30 (CET)|12:00+14:00|00:00-00:00|65535:65535|1,234|\
    1.234,5|(1)|é|\"|€|１２|\u{0}|\u{feff}|UTC-14|Pacific/Apia|kWh|%|end|time|1e308d|-1d|0.99999999t";

/// A table with some cells replaced, as text, JSON or a workbook, and then with some bytes changed.
fn damaged(tables: [&'static str; 4]) -> impl Strategy<Value = Source> {
    let odd = select(ODD_CELLS.split('|').map(str::to_owned).collect::<Vec<_>>());
    let cell = prop_oneof![4 => odd, 1 => "[0-9:./ +TZaAmMpP,eé–-]{0,24}", 1 => "\\PC{0,8}"];
    let cells = prop::collection::vec((any::<(Index, Index)>(), cell), 0..4);
    let bytes = prop::option::weighted(0.25, prop::collection::vec(any::<(Index, u8)>(), 1..4));
    (select(tables.to_vec()), cells, 0..4, bytes).prop_map(|(table, cells, form, changes)| {
        let mut rows: Vec<Vec<_>> = table.lines().map(|row| row.split('|').collect()).collect();
        for ((row, column), cell) in &cells {
            let row: &mut Vec<&str> = row.get_mut(&mut rows);
            *column.get_mut(row) = cell;
        }
        let joined = |sign| rows.iter().map(|row| row.join(sign)).collect::<Vec<_>>().join("\n");
        let record = |row: &Vec<&str>| {
            let members = rows[0].iter().zip(row).map(|(&key, cell)| (key.to_owned(), json!(cell)));
            members.collect::<serde_json::Map<_, _>>()
        };
        let mut bytes = match form {
            0 => joined(";").into_bytes(),
            1 => joined("\t").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            2 => json!({"_items": rows[1..].iter().map(record).collect::<Vec<_>>()})
                .to_string()
                .into(),
            _ => workbook(&[("Log", sheet(&joined("|")))]),
        };
        changes.into_iter().flatten().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        file(bytes)
    })
}

fn sites() -> impl Strategy<Value = Options> {
    let start = select(vec![None, Some("2025-10-25T12:00")]);
    let zone = select(vec![None, Some("Europe/Oslo"), Some("Australia/Lord_Howe")]);
    let limit = select(vec![None, Some(0.0), Some(6.0)]);
    (start, zone, limit, any::<[bool; 2]>()).prop_map(|(start, zone, limit, [fold, fill])| {
        options(json!({"start": start, "timezone": zone, "limit": limit, "fold_days": fold,
            "fill_gaps": fill, "step": "2h"}))
    })
}

/// Goes all the way to the words and figures of an answer.
fn run(sessions: &Source, site: &Options) {
    let Ok(plan) = Plan::new(sessions, site) else { return };
    let mut settings = Settings::default();
    settings.threads = 1;
    settings.max_rounds = 3;
    let answer = plan.answer(equipoise_core::solve(plan.game(), &settings).unwrap()).unwrap();
    let figures = answer.figures();
    assert!((figures.peak_kw + figures.energy_kwh + figures.shortfall_kwh).is_finite());
    assert!(!answer.to_string().contains(|c: char| c.is_control() && c != '\n'));
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn any_bytes(start in select(vec!["", "[{", "PK\x03\x04", "start,end,kWh\n"]), rest in any::<Vec<u8>>()) {
        let bytes = [start.as_bytes(), &rest].concat();
        run(&file(&bytes), &Options::default());
        let mut site = Options::default();
        site.prices = Some(file(bytes));
        run(&file(SESSIONS[3]), &site);
    }

    #[test]
    fn damaged_sessions(sessions in damaged(SESSIONS), site in sites()) {
        run(&sessions, &site);
    }

    #[test]
    fn damaged_series(series in damaged(SERIES), mut site in sites(), is_load in any::<bool>()) {
        *(if is_load { &mut site.base_load } else { &mut site.prices }) = Some(series);
        run(&file(SESSIONS[3]), &site);
    }
}

/// Damage to what was never readable would prove little.
#[test]
fn the_undamaged_tables_are_read() {
    let mut site = options(json!({"start": "2025-10-25T12:00", "timezone": "Europe/Oslo"}));
    for (sessions, series) in SESSIONS.into_iter().zip(SERIES) {
        site.base_load = Some(file(series));
        site.prices = Some(file(series));
        let figures = figures(&file(workbook(&[("Log", sheet(sessions))])), &site);
        assert_eq!((figures.vehicles + 1, figures.skipped), (sessions.lines().count(), vec![]));
    }
}
