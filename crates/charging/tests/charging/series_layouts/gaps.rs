//! Rows that are missing or damaged.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::Value;

use super::case::*;
use crate::support::*;

#[test]
fn a_row_that_was_not_read_is_a_gap() {
    let mostly = rows("time,kW", 0..5, |hour| match hour {
        0 | 4 => format!("{},5", at(hour)),
        _ => format!("13th at {hour} o'clock,50"),
    });
    assert!(load(mostly).refusal().contains("T01:00:00+02:00 to 2025-06-13T04:00"));
    for row in ["2 o'clock,0.4", "02:00,dear", "02:00,0,4"] {
        let mut case = prices(format!("from,EUR/kWh\n00:00,0.1\n{row}\n03:00,0.2"));
        assert!(case.refusal().contains("gap"), "{row}");
        case.site["fill_gaps"] = true.into();
        case.gives(&[0.1, 0.1, 0.1, 0.2]);
    }
    prices("from,EUR/kWh\n03:00,0.2\n22:00,0.1\nAverage,0.18").gives(&[0.1, 0.1, 0.1, 0.2]);
    let blanks =
        rows("time,MW\n-,-\nn/a,n/a", 0..4, |hour| format!("{},{}", at(hour), kw(hour) / 1e3));
    load(blanks).gives(&KW);
}

#[test]
fn a_hint_about_a_gap_says_what_would_fill_it() {
    let late = rows("time,EUR/kWh", 2..4, |hour| format!("{},0.{hour}", at(hour)));
    let mut case = prices(&late);
    assert!(case.refusal().contains("begins 2 h late, and --fill-gaps uses its first value, 0.2"));
    case.site["fill_gaps"] = true.into();
    case.gives(&[0.2, 0.2, 0.2, 0.3]);
    assert!(case.figures().understood.iter().any(|note| note.contains("the first value, 0.2")));

    let van = file("arrival,departure,kWh,kW\n2025-06-13 02:10,2025-06-13 03:50,8,11");
    let mut case = prices(&late);
    assert_refused(case.plan_for(&van), &["--start 2025-06-13T02:00:00+02:00 --hours 2 "]);
    case.site["hours"] = 2.into();
    let plan = case.on("2025-06-13T02:00:00+02:00").plan_for(&van).unwrap();
    assert_eq!(solved(&plan).figures().tariff, Some(vec![0.2, 0.3]));

    let mut open = prices(&late);
    open.site["start"] = Value::Null;
    assert!(
        open.plan_for(&van).unwrap().understood().iter().any(|note| note.contains("no vehicle is"))
    );
    open.is_load = true;
    open.text = late.replace("EUR/kWh", "kW");
    assert_refused(open.plan_for(&van), &["covers every stay"]);
}

fn tables() -> Vec<String> {
    vec![
        format!("kWh,{}\n2025-10-26,{}", cells(1..26, |h| format!("h{h}")), cells(0..25, |h| kw(h).to_string())),
        rows("date,period,MW", 0..50, |n| format!("2025-10-26,{},{}", n + 1, kw(n))),
        rows("time,HT kWh,NT kWh,export kWh", 0..12, |h| format!("2025-10-26 {h}:00,{},700,{h}", 900.0 + reading(h))),
        rows("Wh,register,value", 0..12, |n| format!("2025-10-26 {}:00,{},{}", n / 2, ["import", "export"][n % 2], kw(n))),
        "months,days,from,kWh,weekend kWh\nOct-Mar,all,02:00,4,1\nOct-Mar,Mon-Fri,21:00,2,1\nApr-Sep,all,00:00,1,1".to_owned(),
    ]
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn no_damaged_layout_panics(
        table in select(tables()),
        changes in prop::collection::vec(any::<(Index, Index, Index)>(), 0..5),
        is_load in any::<bool>(),
    ) {
        const ODD: &str = "|-|0|1|24|25|300|-1|1e12|1e-300|00:00|24:00|00:00-00:00|12:00+14:00|HE0|\
            h0|3B|2025-03-30|2025-10-26 02:00|1970-01-01|Sat|Feb|weekend|export|MJ|øre/kWh|é|/|(";
        let odd: Vec<_> = ODD.split('|').collect();
        let mut cells: Vec<Vec<_>> = table.lines().map(|row| row.split(',').collect()).collect();
        for (row, column, cell) in changes {
            let row: &mut Vec<&str> = row.get_mut(&mut cells);
            *column.get_mut(row) = cell.get::<&str>(&odd);
        }
        let text = cells.iter().map(|row| row.join(",")).collect::<Vec<_>>().join("\n");
        let mut case = Case { is_load, ..load(text) }.on("2025-10-26");
        case.site["fill_gaps"] = true.into();
        if let Err(error) = case.plan() {
            prop_assert!(error.to_string().starts_with("file: "), "{error}");
        }
    }
}
