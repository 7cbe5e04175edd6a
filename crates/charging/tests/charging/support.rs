use std::io::{Cursor, Write};

use equipoise_charging::{Answer, Error, Figures, Options, Plan, Source};
use equipoise_core::{Settings, Status};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub(crate) const HEADER: &str = "id,arrival,departure,energy_kwh,max_power_kw";

/// The same cases in every run. `PROPTEST_CASES` asks for more of them.
pub(crate) fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    let rng_seed = RngSeed::Fixed(6);
    let max_shrink_iters = 200;
    Config { cases, rng_seed, max_shrink_iters, failure_persistence: None, ..Config::default() }
}

/// A file, with its format as JSON.
pub(crate) fn source(content: impl AsRef<[u8]>, format: Value) -> Source {
    let mut source = Source::bytes("file", content.as_ref());
    source.format = serde_json::from_value(format).unwrap();
    source
}

pub(crate) fn file(content: impl AsRef<[u8]>) -> Source {
    Source::bytes("file", content.as_ref())
}

pub(crate) fn options(options: Value) -> Options {
    serde_json::from_value(options).unwrap()
}

#[track_caller]
pub(crate) fn solved(plan: &Plan) -> Answer<'_> {
    let mut settings = Settings::default();
    settings.threads = 1;
    settings.max_rounds = 2000;
    let solution = equipoise_core::solve(plan.game(), &settings).unwrap();
    assert_eq!(solution.outcome.status, Status::Converged, "{:?}", solution.outcome);
    plan.answer(solution).unwrap()
}

#[track_caller]
pub(crate) fn figures(sessions: &Source, options: &Options) -> Figures {
    solved(&Plan::new(sessions, options).unwrap()).figures().clone()
}

#[track_caller]
pub(crate) fn assert_refused(plan: Result<Plan, Error>, words: &[&str]) {
    let message = plan.map(|plan| plan.understood().to_vec()).unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "not all of {words:?} in: {message}");
}

/// Expects one warning with all of `words`, or none if there are no words.
#[track_caller]
pub(crate) fn assert_warns(warnings: &[String], words: &[&str]) {
    assert_eq!(warnings.len(), usize::from(!words.is_empty()), "{warnings:?}");
    assert!(words.iter().all(|word| warnings[0].contains(word)), "{words:?}: {warnings:?}");
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(found.len() == expected.len() && close, "{found:?} is not {expected:?} ± {tolerance}");
}

/// A workbook from the XML of each sheet's rows. Style 1 is a date with a time, and 2 a time.
pub(crate) fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    workbook_with("", sheets)
}

/// The same with the XML of some settings.
pub(crate) fn workbook_with(settings: &str, sheets: &[(&str, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, content: String| {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    };
    let mut names = String::new();
    let mut targets = String::new();
    for (index, (name, rows)) in sheets.iter().enumerate() {
        names += &format!(r#"<sheet name="{name}" sheetId="{index}" r:id="r{index}"/>"#);
        targets += &format!(r#"<Relationship Id="r{index}" Target="worksheets/{index}.xml"/>"#);
        let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        add(&format!("xl/worksheets/{index}.xml"), sheet);
    }
    add("xl/workbook.xml", format!("<workbook>{settings}<sheets>{names}</sheets></workbook>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{targets}</Relationships>"));
    let styles = r#"<xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="20"/>"#;
    add("xl/styles.xml", format!("<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>"));
    archive.finish().unwrap().into_inner()
}

/// Lines of cells split at `|`. A number may end in `d` for a date or `t` for a time.
pub(crate) fn sheet(lines: &str) -> String {
    let cell = |text: &str| {
        let number = text.trim_end_matches(['d', 't']);
        let style = usize::from(text.ends_with('d')) + 2 * usize::from(text.ends_with('t'));
        match number.parse::<f64>() {
            Ok(_) => format!(r#"<c s="{style}"><v>{number}</v></c>"#),
            Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
        }
    };
    let row = |line: &str| format!("<row>{}</row>", line.split('|').map(cell).collect::<String>());
    lines.lines().map(row).collect()
}
