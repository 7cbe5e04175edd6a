//! `equipoise-report`

use std::fmt::Debug;
use std::io::{self, Write};

use equipoise_core::{Game, Outcome, Solution};
use equipoise_report::{Page, Series, Slots, Stroke, write_report};

use super::{duopoly, solved_duopoly, written};

items! {
    write_report => fn(&mut dyn Write, &str, &Game, &Solution) -> io::Result<()>;
    Series::new => fn(&'static str, Stroke, &'static [f64]) -> Series<'static>;
    Slots::numbered => fn(usize, usize) -> Slots;
    Slots::labelled => fn(usize, Vec<(usize, String)>) -> Slots;
    Page::new => fn(&str, &str) -> Page;
    Page::warning => fn(&mut Page, &str);
    Page::figures => fn(&mut Page, &[(&str, String, String)]);
    Page::chart => fn(&mut Page, &str, &Slots, &[Series]);
    Page::heat_map => fn(&mut Page, &str, &Slots, &[(&str, &[f64])]);
    Page::convergence => fn(&mut Page, &Outcome);
    Page::table::<2> => fn(&mut Page, &str, [&str; 2], std::vec::IntoIter<[String; 2]>, &str);
    Page::list => fn(&mut Page, &str, &[String]);
    Page::write => fn(&Page, &mut dyn Write) -> io::Result<()>;
}

traits! {
    [Page, Slots, Series, Stroke]: [Clone + Debug + Send + Sync];
    [Series]: [Copy];
    [Stroke]: [Copy + PartialEq + Eq];
}

#[test]
fn a_game_is_reported() {
    let html = written(|out| write_report(out, "Duopoly", &duopoly(), &solved_duopoly()));
    assert!(html.contains("Duopoly") && html.contains("south") && html.contains("<svg"));
}

#[test]
fn a_page_shows_every_part() {
    let values = [1.0, 3.0, 2.0];
    let strokes = [Stroke::Main, Stroke::Contrast, Stroke::Background, Stroke::Limit];
    let mut page = Page::new("my-title", "my-subtitle");
    page.warning("my-warning <b>");
    page.figures(&[("my-label", "my-value".into(), "my-detail".into())]);
    let series = strokes.map(|stroke| Series::new("my-series", stroke, &values));
    page.chart("my-chart", &Slots::labelled(3, vec![(1, "my-tick".into())]), &series);
    page.heat_map("my-map", &Slots::numbered(3, 1), &[("my-row", &values)]);
    page.convergence(&solved_duopoly().outcome);
    page.table("my-table", ["my-column"], [["my-cell".to_owned()]].into_iter(), "whole.csv");
    page.list("my-list", &["my-item".to_owned()]);

    let html = written(|out| page.write(out));
    let parts = "title subtitle warning label value detail series chart tick map row table column \
                 cell list item";
    for part in parts.split(' ') {
        assert!(html.contains(&format!("my-{part}")), "{part}");
    }
    assert!(html.contains("residual") && !html.contains("my-warning <b>"));
}
