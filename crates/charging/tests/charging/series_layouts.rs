//! Series whose values, units or days are spread over the file, and the hints about them.

use equipoise_charging::{Error, Figures, Options, Plan, Source};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use crate::support::*;

const FRIDAY: &str = "2025-06-13";
const SATURDAY: &str = "2025-06-14";
const IN_WINTER: &str = "2025-01-17";
/// The load in the first four hours of the files below.
const KW: [f64; 4] = [12.0, 36.0, 6.0, 24.0];

fn kw(hour: usize) -> f64 {
    KW[hour % 4]
}

fn at(hour: usize) -> String {
    format!("2025-06-{} {:02}:00", 13 + hour / 24, hour % 24)
}

fn rows(header: &str, range: std::ops::Range<usize>, row: impl Fn(usize) -> String) -> String {
    [header.to_owned()].into_iter().chain(range.map(row)).collect::<Vec<_>>().join("\n")
}

fn cells(range: std::ops::Range<usize>, cell: impl Fn(usize) -> String) -> String {
    range.map(cell).collect::<Vec<_>>().join(",")
}

/// A series, and four hourly slots from a midnight in Berlin.
#[derive(Clone)]
struct Case {
    text: String,
    is_load: bool,
    format: Value,
    site: Value,
}

fn load(text: impl Into<String>) -> Case {
    let site = json!({"start": FRIDAY, "timezone": "Europe/Berlin", "hours": 4, "step": "1h"});
    Case { text: text.into(), is_load: true, format: json!({}), site }
}

fn prices(text: impl Into<String>) -> Case {
    Case { is_load: false, ..load(text) }
}

impl Case {
    fn on(mut self, start: &str) -> Self {
        self.site["start"] = start.into();
        self
    }

    fn plan_for(&self, sessions: &Source) -> Result<Plan, Error> {
        let mut site: Options = options(self.site.clone());
        let series = Some(source(&self.text, self.format.clone()));
        *(if self.is_load { &mut site.base_load } else { &mut site.prices }) = series;
        Plan::new(sessions, &site)
    }

    fn plan(&self) -> Result<Plan, Error> {
        self.plan_for(&file("arrival,departure,kWh,kW\n00:00,04:00,8,11\n01:00,04:00,1,11"))
    }

    #[track_caller]
    fn figures(&self) -> Figures {
        let plan = self.plan().unwrap_or_else(|error| panic!("{error}\n{}", self.text));
        solved(&plan).figures().clone()
    }

    #[track_caller]
    fn gives(&self, expected: &[f64]) {
        let figures = self.figures();
        let found = if self.is_load { figures.base_load_kw } else { figures.tariff.unwrap() };
        let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6);
        assert!(
            is_close && found.len() == expected.len(),
            "{found:?}, not {expected:?}\n{}",
            self.text
        );
    }

    #[track_caller]
    fn refusal(&self) -> String {
        let Err(error) = self.plan() else { panic!("it was read:\n{}", self.text) };
        error.to_string()
    }

    /// With a flag as the refusal prints it. `start` is how that flag begins.
    #[track_caller]
    fn following(&self, starts: &[&str]) -> Self {
        let message = self.refusal();
        let prefix = if self.is_load { "--base-load-" } else { "--prices-" };
        let mut case = self.clone();
        for start in starts {
            let flag = format!("{prefix}{start}");
            let from = message.find(&flag).unwrap_or_else(|| panic!("no {flag} in: {message}"));
            let (name, rest) = message[from + prefix.len()..].split_once(' ').unwrap();
            let mut is_quoted = false;
            let inside = |&c: &char| {
                is_quoted ^= c == '"';
                is_quoted || !" ,;".contains(c)
            };
            let argument = rest.chars().take_while(inside).collect::<String>().replace('"', "");
            let (key, value) = argument.split_once('=').unwrap();
            case.format[if name == "column" { "columns" } else { name }][key] = value.into();
        }
        case
    }

    /// With a unit that the refusal offers.
    #[track_caller]
    fn in_unit(&self, unit: &str) -> Self {
        let message = self.refusal();
        let offered = message.split_once("-unit ").unwrap_or_else(|| panic!("{message}")).1;
        assert!(offered.split([' ', ',']).any(|word| word == unit), "no {unit} in: {message}");
        let mut case = self.clone();
        case.format["unit"] = unit.into();
        case
    }

    #[track_caller]
    fn warns_of(&self, words: &str) {
        let warnings = self.figures().warnings;
        assert!(warnings.iter().any(|text| text.contains(words)), "no {words} in {warnings:?}");
    }
}

#[test]
fn a_unit_is_found_wherever_it_stands() {
    let in_watts = |header: &str, behind: &str| {
        rows(header, 0..4, |hour| format!("{};{}{behind}", at(hour), kw(hour) * 1e3))
    };
    for text in [
        in_watts("W;Halle 2", ""),
        in_watts("[W];4711", ""),
        in_watts("Zeit (Werte in W);Halle 2", ""),
        in_watts("Yksikkö;Wh\nAika;Arvo", ""),
        in_watts("Anschluss: 250 kW\nAlle Angaben in Wattstunden\nZeit;Wert", ""),
        in_watts("Point;Grandeur;Unite;Pas\n77;Energie active;W;60\nHorodate;Valeur", ""),
        in_watts("Fuse;63;kW\nTotal kWh;78\nValues (Wh)\ntime;value", ""),
        in_watts("czas;odbiór;j.m.", ";Wh"),
        in_watts("time;value;type", ";Active import (W)"),
        in_watts("Values in watt hours", ""),
        in_watts("Id;Date de debut;Unite\n77;13/06/2025;W\nHorodate;Valeur", ""),
        in_watts("time;value", "") + "\nAll values in W",
        rows("unit,time,value", 0..4, |hour| match hour % 2 {
            0 => format!("kWh,{},{}", at(hour), kw(hour)),
            _ => format!("Wh,{},{}", at(hour), kw(hour) * 1e3),
        }),
        rows("MW Logistics\ntime,price,unit,load,unit", 0..4, |hour| {
            format!("{},80,EUR/MWh,{},kW", at(hour), kw(hour))
        }),
        rows("tid,kWh/h", 0..8, |n| format!("{FRIDAY} {}:{}0,{}", n / 2, n % 2 * 3, kw(n / 2))),
    ] {
        load(text).gives(&KW);
    }
}

#[test]
fn hundredths_and_megawatt_hours_are_found_wherever_they_stand() {
    let tariff =
        |header: &str, price: &str| prices(format!("{header}\n00:00;{price}\n12:00;{price}"));
    for (header, price) in [
        ("Ora;Prezzo (centesimi/kWh)", "4"),
        ("Od;Cena [gr/kWh]", "4"),
        ("Ab;Tarif Rp./kWh", "4"),
        ("from;rate (GBp/kWh)", "4"),
        ("from;price (pence)", "4"),
        ("from;price", "4p"),
        ("Hartford, CT\nFrom;GR (EUR/MWh)", "40"),
        ("Prezzi per ore\nOra;Prezzo per kWh", "0.04"),
        ("time;LMP ($/MWHr)", "40"),
        ("Fra;Pris;Valuta;Enhet", "4;öre;kWh"),
        ("Tijd;Prijs;Munt;Per", "40;EUR;MWh"),
        ("Precios en € por MWh\nHora;Precio", "40"),
        ("EUR/MWh;Zone 3", "40"),
        ("Standing charge 45 p/day\nfrom;Tariff C (GBP/kWh)", "0.04"),
    ] {
        tariff(header, price).gives(&[0.04; 4]);
    }
    assert_eq!(tariff("Tijd;Prijs;Munt;Per", "40;NOK;MWh").figures().currency.unwrap(), "NOK");
    tariff("Alle priser i øre\nFra;Pris per kWh", "90").gives(&[0.9; 4]);
    tariff("Fees are in cents\nfrom;price", "0.3").in_unit("per-kWh").gives(&[0.3; 4]);
    tariff("from;price per kWh", "31").warns_of("ct/kWh");
}

#[test]
fn a_unit_that_is_unknown_or_contradicted_is_asked() {
    for (header, behind) in [
        ("time,load [MJ]", ""),
        ("time,load (1000 kWh)", ""),
        ("Values in GJ\ntime,load", ""),
        ("time,load,Einheit", ",PS"),
        ("time,load,UOM", ",horsepower"),
        ("time,load_kw,unit", ",kWh"),
        ("Values in MW\ntime,load_kw", ""),
        ("Meter 4711 MWh\ntime,load", ""),
        ("Energy in kWh and power in MW\ntime,value", ""),
    ] {
        let text = rows(header, 0..4, |hour| format!("{},{}{behind}", at(hour), kw(hour)));
        load(text).in_unit("kW").gives(&KW);
    }
    for header in [
        "from,price (tiyin/kWh)",
        "from,price mills/kWh",
        "from,price (EUR/therm)",
        "In EUR/MWh\nfrom,EUR/kWh",
    ] {
        prices(format!("{header}\n00:00,4\n12:00,3")).in_unit("ct/kWh").gives(&[0.04; 4]);
    }
    let mixed = rows("time,volume,unit", 0..8, |n| {
        format!("{},{},{}", at(n / 2), kw(n / 2), ["kWh", "m³"][n % 2])
    });
    load(mixed).following(&["only"]).gives(&KW);
    let small = rows("time,use", 0..8, |n| format!("{FRIDAY} {}:{}0,0.25", n / 2, n % 2 * 3));
    load(small).in_unit("kWh").gives(&[0.5; 4]);
}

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

fn reading(hour: usize) -> f64 {
    (0..hour).map(kw).sum()
}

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
fn a_few_rising_energies_are_put_to_the_user_but_held_levels_are_not() {
    let short = load(rows("time,kWh", 0..5, |h| format!("{},{}", at(h), 100.0 + reading(h))));
    short.following(&["column meter=\""]).gives(&KW);
    load(rows("time,kWh", 0..24, |h| format!("{},{}", at(h), 100 + h / 8 * 2))).gives(&[100.0; 4]);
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
    let fees = prices("from,spot EUR/kWh,grid EUR/kWh\n00:00,0.1,0.05\n02:00,0.2,0.05");
    fees.following(&["column value", "column add"]).gives(&[0.15, 0.15, 0.25, 0.25]);
}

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
    prices("x,from,EUR/kWh\nfoo,02:00,0.4\nbar,21:00,0.2").warns_of("differ by");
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
