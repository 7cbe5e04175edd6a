//! How a series tells its times.

use serde_json::json;

use super::case::*;

#[test]
fn a_day_in_each_row() {
    let clock = |minutes: usize| format!("{:02}:{:02}", minutes / 60, minutes % 60);
    let day = |per_hour: usize, share: f64| {
        cells(0..24 * per_hour, |n| (kw(n / per_hour) * share).to_string())
    };
    let total: f64 = (0..24).map(kw).sum();
    for text in [
        format!(
            "{},day\n{},{FRIDAY}",
            cells(0..24, |h| clock(60 * (23 - h))),
            cells(0..24, |h| kw(23 - h).to_string())
        ),
        format!("Datum,{}\n13.06.2025,{}", cells(0..24, |h| clock(60 * h)), day(1, 1.0)),
        format!("kWh,{}\n{FRIDAY},{}", cells(1..49, |n| clock(30 * n % 1440)), day(2, 0.5)),
        format!(
            "id,day,{},Summe kWh\n7,{FRIDAY},{},{total}",
            cells(1..97, |n| format!("Q{n}")),
            day(4, 0.25)
        ),
        format!(
            "day,total_kwh,{}\n{FRIDAY},{total},{}",
            cells(1..49, |n| n.to_string()),
            day(2, 1.0)
        ),
        format!("day,{}\n{FRIDAY},{},", cells(1..26, |h| format!("HE{h:02} MW")), day(1, 1e-3)),
        format!(
            "day,{}\n{FRIDAY},{}",
            cells(0..24, |h| format!("{h:02}-{:02}", h + 1)),
            day(1, 1.0)
        ),
        format!(
            "kW,{}\nweekend,{}\nweekday,{}",
            cells(0..24, |h| h.to_string()),
            day(1, 2.0),
            day(1, 1.0)
        ),
    ] {
        load(text).gives(&KW);
    }
    let mut record: serde_json::Map<_, _> =
        (0..24).map(|h| (format!("h{}", h + 1), kw(h).into())).collect();
    record.insert("date".to_owned(), FRIDAY.into());
    load(json!([record]).to_string()).gives(&KW);
    load(format!("300,20250613,{},A", day(2, 0.5))).in_unit("kWh").gives(&KW);
}

#[test]
fn numbered_hours_follow_a_clock_change() {
    let header = format!("date,{}", cells(1..26, |hour| format!("h{hour}")));
    let values = |hours: usize| cells(0..hours, |hour| kw(hour).to_string());
    let long = |day: &str, numbers: &[usize]| {
        rows("date,hour,kW", 0..numbers.len(), |n| format!("{day},{},{}", numbers[n], kw(n)))
    };
    let spring = "2025-03-30";
    let autumn = "2025-10-26";
    let hours = |first: &[usize]| first.iter().copied().chain(4..25).collect::<Vec<_>>();
    for (day, text) in [
        (spring, format!("{header}\n{spring},{},,", values(23))),
        (spring, format!("{header}\n{spring},{},0,0", values(23))),
        (spring, format!("{header}\n{spring},12,36,,6,24,{}", values(19))),
        (autumn, format!("{header}\n{autumn},{}", values(25))),
        (spring, long(spring, &(1..24).collect::<Vec<_>>()) + "\n2025-03-31,24,1"),
        (spring, long(spring, &hours(&[1, 2]))),
        (autumn, long(autumn, &(1..26).collect::<Vec<_>>())),
        (autumn, long(autumn, &hours(&[1, 2, 3, 3]))),
    ] {
        load(text).on(day).gives(&KW);
    }
    let too_long = format!("{header}\n{FRIDAY},{}\n{SATURDAY},{}", values(25), values(24));
    assert!(load(too_long).refusal().contains("24 periods and not 25"));
}

#[test]
fn numbered_periods_count_from_midnight() {
    let numbered = |header: &str, per_hour: usize, label: fn(usize) -> String| {
        load(rows(header, 0..24 * per_hour, |n| {
            format!("{FRIDAY},{},{}", label(n + 1), kw(n / per_hour))
        }))
    };
    numbered("date,Settlement Period,kW", 2, |n| n.to_string()).gives(&KW);
    numbered("fecha,periodo,kW", 1, |n| n.to_string()).gives(&KW);
    numbered("päivä,x,kW", 4, |n| n.to_string()).gives(&KW);
    numbered("date,label,kW", 1, |n| format!("HE {n:02}")).gives(&KW);
    numbered("date,hour,interval,kW", 4, |n| format!("{},{}", n.div_ceil(4), (n - 1) % 4 + 1))
        .gives(&KW);
    load(rows("hour,kW", 1..25, |n| format!("HE{n},{}", kw(n - 1)))).gives(&KW);

    let partial = |name: &str| {
        load(rows(&format!("date,{name},kW"), 1..9, |n| format!("{FRIDAY},{n},{}", kw(n - 1))))
    };
    partial("Stunde").following(&["column end"]).gives(&KW);
    partial("Stunde").following(&["column time"]).on("2025-06-13T01:00").gives(&KW);
    partial("period").following(&["column end"]).gives(&KW);
}

#[test]
fn times_that_end_their_values() {
    let ends = |header: &str, hours: usize| {
        rows(header, 1..hours + 1, |h| format!("{},{}", at(h), kw(h - 1)))
    };
    load(ends("Zeitstempel am Ende des Intervalls\nZeit,kW", 6)).gives(&KW);
    let whole_day = load(ends("time,kW", 24));
    whole_day.following(&["column end"]).gives(&KW);
    whole_day.following(&["column time"]).on("2025-06-13T01:00").gives(&KW);
    let halves = load(rows("date,time,kW", 1..49, |n| {
        format!("{FRIDAY},{}:{}0,{}", n / 2 % 24, n % 2 * 3, kw((n - 1) / 2))
    }));
    halves.gives(&KW);
    halves.warns_of("read as its value's end");
    let from_midnight = |title: &str| {
        load(rows(&format!("{title}\ntime,kW"), 0..6, |h| format!("{},{}", at(h), kw(h))))
    };
    from_midnight("Final load of the West End site by hour").gives(&KW);
    from_midnight("Hourly load, West End").following(&["column time"]).gives(&KW);
    load(rows("date,time,kW", 1..49, |n| {
        format!("{FRIDAY},{:02}{}0,{}", n / 2, n % 2 * 3, kw((n - 1) / 2))
    }))
    .gives(&KW);
    let starts =
        rows("End time,2025-06-14 00:00\ntime,kW", 0..4, |h| format!("{},{}", at(h), kw(h)));
    load(starts).gives(&KW);
}

#[test]
fn unix_times_need_no_name() {
    // Midnight in Berlin on the Friday.
    let seconds: Vec<_> = (0..4).map(|hour| 1_749_765_600 + 3600 * hour).collect();
    let pairs: Vec<_> = seconds.iter().zip(KW).collect();
    load(json!(pairs).to_string()).gives(&KW);
    load(json!({"meta": {"version": 1}, "series": pairs}).to_string()).gives(&KW);
    load(json!({"unix": seconds, "kW": KW}).to_string()).gives(&KW);
}

#[test]
fn a_day_in_each_column() {
    let two = rows("W;14.06.2025;13.06.2025", 0..24, |h| {
        format!("{h:02} - {:02};5;{}", h + 1, kw(h) * 1e3)
    });
    load(two).gives(&KW);
    let header = format!("Hour,2025-06-12,{FRIDAY},{SATURDAY}");
    let three = rows(&header, 0..24, |h| format!("{},1,{},2", h + 1, kw(h) / 1e3));
    load(three + "\nAll values in MW").gives(&KW);
    // The newest day comes first, and the hour that is repeated has a row of its own.
    let autumn =
        "kW,2025-10-27,2025-10-26\n00:00,1,12\n01:00,1,36\n02:00,1,6\n02:00,,24\n03:00,1,1";
    load(autumn).on("2025-10-26").gives(&KW);
    let range = format!("Period,{FRIDAY},{SATURDAY}\ntime,kW");
    load(rows(&range, 0..4, |h| format!("{},{}", at(h), kw(h)))).gives(&KW);
}

#[test]
fn a_date_in_three_columns() {
    let days = |header: &str, row: fn(usize, usize) -> String| {
        load(rows(header, 0..48, |n| {
            format!("{},{}", row(12 + n / 24, n % 24), kw(n % 24 + 1 - n / 24))
        }))
    };
    days("Year,Month,Day,Hour,kW", |day, hour| format!("2025,6,{day},{hour}")).gives(&KW);
    days("Tag,Monat,Jahr,Zeit,kW", |day, hour| format!("{day},06,2025,{hour}:00")).gives(&KW);
    days("Year,Month,Day,Period,1", |day, hour| format!("2025,6,{day},{}", hour + 1)).gives(&KW);
}

#[test]
fn a_part_of_a_day_that_starts_as_ends_do_is_doubted() {
    let halves = rows("time,kW", 1..12, |n| format!("{FRIDAY} {}:{}0,5", n / 2, n % 2 * 3));
    load(halves).on("2025-06-13T00:30").warns_of("column end=\"time\"");
}
