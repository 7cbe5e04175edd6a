//! No input makes the table reader panic or hang, and no line of a text gets lost.

use equipoise_tables::{Clock, Header, Row, Sheet, Source, Stamp, TimeKind};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Map, Value};

const HEADER: Header = Header {
    fitness: |rows| rows.iter().map(Row::width).max().unwrap_or(0),
    find: |rows| (!rows.is_empty()).then_some(0),
    abbreviations: &[],
    may_be_one_row: true,
};
const CELLS: &str = "|a|*|.|time|n/a|-|7|0.5|1,5|kWh|45730.75|2025-03-04|2025-11-03 18:00|\
    13/03/2025|0014-11-18|01/01/0001|Di, 4.3.2025|mar. 4 de|2025年3月4日(火)|18:00|é|\"|\u{feff}";

fn cell() -> impl Strategy<Value = String> {
    let known = select(CELLS.split('|').map(str::to_owned).collect::<Vec<_>>());
    prop_oneof![6 => known, 1 => "[0-9:./ ,(a-zé年-]{0,16}", 1 => "\\PC{0,6}"]
}

fn json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![cell().prop_map(Value::from), any::<f64>().prop_map(Value::from)];
    leaf.prop_recursive(8, 40, 4, |inner| {
        let object = |members: Vec<_>| Value::from(members.into_iter().collect::<Map<_, _>>());
        prop_oneof![
            1 => prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            2 => prop::collection::vec((cell(), inner), 0..4).prop_map(object),
        ]
    })
}

/// Asks a table everything that a reader does.
fn read(bytes: Vec<u8>, part: Option<&str>) {
    let mut source = Source::bytes("file", bytes);
    source.format.sheet = part.map(str::to_owned);
    let Ok(sheet) = Sheet::read(&source, "", HEADER) else { return };
    let columns: Vec<_> = (0..sheet.names.len()).collect();
    let clock = Clock::new(&sheet, &columns, None).unwrap_or(Clock::ISO);
    for &column in &columns {
        let times = sheet.values(column).filter_map(Stamp::parse).filter_map(|at| clock.local(&at));
        assert!(times.map(|time| time.at.year()).all(|year| (1970..2210).contains(&year)));
        assert!(TimeKind::of(&sheet, column).is_none() || sheet.sample(column).next().is_some());
    }
    assert!(sheet.rows_alike(&columns).iter().all(|group| group.len() > 1));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(11), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_json(
        value in json(),
        damage in prop::option::weighted(0.3, any::<(Index, u8)>()),
        part in select(vec![None, None, Some("*"), Some("a"), Some(".")]),
    ) {
        let mut bytes = format!("{value:#}").into_bytes();
        damage.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        read(bytes, part);
    }

    #[test]
    fn any_ragged_text(
        rows in prop::collection::vec(prop::collection::vec(cell(), 0..6), 0..8),
        separator in select(vec![",", ";", "\t"]),
    ) {
        read(rows.iter().map(|row| row.join(separator) + "\n").collect::<String>().into(), None);
    }

    #[test]
    fn every_line_beneath_the_header_is_a_row(
        blanks in 0..3usize,
        rows in prop::collection::vec("[0-9x-]{1,3}(,[0-9x-]{0,3}){0,5}", 1..8),
    ) {
        let source = Source::bytes("file", format!("a,b{}\n{}", ",".repeat(blanks), rows.join("\n")));
        let sheet = Sheet::read(&source, "", HEADER).unwrap();
        prop_assert!(sheet.rows().map(|row| row.line).eq(2..rows.len() as u64 + 2));
        for row in sheet.rows() {
            prop_assert!(row.width() <= sheet.names.len() || sheet.check_width(row).is_err());
        }
    }
}

#[test]
fn wide_and_deep_json_is_read_or_refused() {
    let members = |value: &str| {
        let all: Vec<_> = (0..17_000).map(|key| format!("\"k{key}\":{value}")).collect();
        format!("{{{}}}", all.join(","))
    };
    for value in ["1", "{\"a\":1}", "[{\"a\":1}]"] {
        read(members(value).into(), None);
    }
    read(format!("{}1{}", "{\"a\":".repeat(20_000), "}".repeat(20_000)).into(), None);
}
