//! Tariffs by weekday and month.

use super::case::*;
use crate::support::*;

const BY_WEEKDAY: [f64; 4] = [0.2, 0.2, 0.4, 0.4];

#[test]
fn a_tariff_follows_the_weekday() {
    for [workdays, weekend] in [
        ["Mo-Fr", "Sa/So"],
        ["lun. à ven.", "sam. et dim."],
        ["ma t/m vr", "za + zo"],
        ["Monday to Friday", "Weekends"],
        ["laborables", "fin de semana"],
        ["man–fre", "lør–søn"],
        ["arkisin", "la-su"],
        ["pn-pt", "sob-nd"],
        ["hafta içi", "hafta sonu"],
        ["平日", "土日"],
        ["1-5", "6-7"],
    ] {
        for text in [
            format!(
                "days;from;EUR/kWh\n{workdays};02:00;0.4\n{workdays};21:00;0.2\n{weekend};00:00;0.1"
            ),
            format!(
                "day;from;to;EUR/kWh\n{workdays};02:00;21:00;0.4\n{workdays};21:00;02:00;0.2\n{weekend};;;0.1"
            ),
        ] {
            prices(&text).gives(&BY_WEEKDAY);
            prices(&text).on(SATURDAY).gives(&[0.1; 4]);
        }
    }
    for header in [
        "ab;Preis EUR/kWh;Wochenende EUR/kWh",
        "fra;hverdag;helg",
        "from;Mon-Fri (EUR/kWh);Sat-Sun (EUR/kWh)",
        "hora;precio;fin de semana",
    ] {
        let text = format!("{header}\n02:00;0.4;0.1\n21:00;0.2;0.1");
        prices(&text).gives(&BY_WEEKDAY);
        prices(&text).on(SATURDAY).gives(&[0.1; 4]);
    }
    let in_front = "from,EUR/kWh\nMon-Fri 02:00,0.4\nMon-Fri 21:00,0.2\nSat-Sun 01:00,0.1";
    prices(in_front).gives(&BY_WEEKDAY);
    prices(in_front).on(SATURDAY).gives(&[0.1; 4]);
    let week = "uur,ma,di,wo,do,vr,za,zo\n00:00,0.1,0.2,0.3,0.4,0.5,0.6,0.7";
    prices(week).on(SATURDAY).gives(&[0.6; 4]);
    let holidays = "x,from,per kWh\nweekdays,00:00,0.3\nweekends and holidays,00:00,0.1";
    prices(holidays).warns_of("holidays");
}

#[test]
fn a_tariff_follows_the_month() {
    for [winter, summer] in [
        ["Okt-Mär", "Apr-Sep"],
        ["octubre a marzo", "abril a septiembre"],
        ["Winter (1 Nov - 31 Mar)", "Summer (1 Apr - 31 Oct)"],
        ["10-3", "4-9"],
    ] {
        let text = format!(
            "months;from;EUR/kWh\n{winter};02:00;0.4\n{winter};21:00;0.2\n{summer};01:00;0.1"
        );
        prices(&text).on(IN_WINTER).gives(&BY_WEEKDAY);
        prices(&text).gives(&[0.1; 4]);
    }
    let both = "season,from_month,to_month,days,from,EUR/kWh\nlow,4,9,all,00:00,0.1\n\
                high,10,3,Mon-Fri,00:00,0.4\nhigh,10,3,Sat-Sun,00:00,0.2";
    prices(format!("{both}\nTotal,,,,,0.7")).gives(&[0.1; 4]);
    prices(both).on(IN_WINTER).gives(&[0.4; 4]);
    prices(both).on("2025-01-18").gives(&[0.2; 4]);
}

#[test]
fn days_that_are_not_understood_are_asked() {
    for [name, first, second] in
        [["tipas", "šiokiadieniai", "savaitgaliai"], ["season", "winter", "summer"]]
    {
        let text = format!(
            "{name},from,EUR/kWh\n{first},02:00,0.4\n{first},21:00,0.2\n{second},01:00,0.1"
        );
        prices(&text).following(&["only"]).gives(&BY_WEEKDAY);
        prices(&text).following(&["column days"]).gives(&[0.2, 0.1, 0.4, 0.4]);
    }
    for between in ["Sundays", ""] {
        let blocks = prices(format!("from,EUR/kWh\n02:00,0.4\n21:00,0.2\n{between}\n01:00,0.1"));
        blocks.following(&["column days"]).gives(&[0.2, 0.1, 0.4, 0.4]);
    }
    prices("from,summer EUR/kWh,winter EUR/kWh\n02:00,0.4,0.5\n21:00,0.2,0.1")
        .following(&["column value"])
        .gives(&BY_WEEKDAY);
    let unknown = prices("x,from,EUR/kWh\nfoo,02:00,0.4\nbar,21:00,0.2");
    unknown.following(&["only"]).gives(&[0.4; 4]);
    unknown.following(&["column days"]).gives(&BY_WEEKDAY);
    prices("x,from,EUR/kWh\ndia util,02:00,0.4\ndia util,21:00,0.2\ndia livre,01:00,0.1")
        .following(&["only"])
        .gives(&BY_WEEKDAY);
    prices("name,from,EUR/kWh\nfoo,02:00,0.4\nbar,21:00,0.2").gives(&BY_WEEKDAY);
    prices("x,from,EUR/kWh\nfoo,00:00,0.2\nbar,02:00,0.4\nfoo,21:00,0.2").gives(&BY_WEEKDAY);
    let flagged = prices("from,EUR/kWh,weekend\n01:00,0.1,1\n02:00,0.4,0\n21:00,0.2,0");
    flagged.on(SATURDAY).following(&["only"]).gives(&[0.1; 4]);
    let columns = prices("from,price,savaitgalis\n02:00,0.4,0.1\n21:00,0.2,0.05").on(SATURDAY);
    columns.following(&["column value", "column weekend"]).gives(&[0.05, 0.05, 0.1, 0.1]);
    let valid = "valid from,time,EUR/kWh\n2025-01-01,02:00,0.4\n2025-01-01,21:00,0.2\n\
                 2025-07-01,02:00,0.5\n2025-07-01,21:00,0.3";
    prices(valid).following(&["only", "column date"]).gives(&BY_WEEKDAY);
    prices("band,from,EUR/kWh\npeak,02:00,0.4\nrest,21:00,0.2").gives(&BY_WEEKDAY);
}

#[test]
fn a_tariff_that_lacks_the_day_says_so() {
    let tariff = |rest| prices(format!("x;y;EUR/kWh\nferiale;00:00;0.2\n{rest};00:00;0.1"));
    assert_refused(tariff("festivo").on(SATURDAY).plan(), &["none is for that day", "Sat-Sun"]);
    tariff("Sat-Sun").on(SATURDAY).gives(&[0.1; 4]);
}

#[test]
fn numbered_days_are_no_hours_beside_a_clock() {
    let tariff = prices("x;y;EUR/kWh\n1-5;00:00;0.2\n1-5;07:00;0.4\n6-7;00:00;0.1");
    assert_refused(tariff.plan(), &["which days \"1-5\" stands for"]);
}
