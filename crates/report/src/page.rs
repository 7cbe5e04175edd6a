//! A page, built from top to bottom.

use std::io::{self, Write};

use equipoise_core::Outcome;

use crate::chart::{self, Series};
use crate::frame::Slots;
use crate::heat_map;
use crate::text::{Escaped, number, put, shortened};

/// A longer table is cut, so that the page stays small.
const MOST_ROWS: usize = 200;
const LONGEST_CELL: usize = 300;

/// A report in the making. All text given to it is shown as text, never as markup.
#[derive(Clone, Debug)]
pub struct Page {
    html: String,
}

impl Page {
    /// Starts a page with its title and a line beneath it.
    pub fn new(title: &str, subtitle: &str) -> Self {
        let (title, subtitle) = (Escaped(title), Escaped(subtitle));
        let style = include_str!("style.css");
        let html = format!(
            "<!doctype html>\n<html lang='en'><head><meta charset='utf-8'>\n\
             <meta http-equiv='Content-Security-Policy' \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name='viewport' content='width=device-width, initial-scale=1'>\n\
             <title>{title}</title>\n<style>\n{style}</style></head>\n\
             <body><h1>{title}</h1><p class='aside'>{subtitle}</p>\n"
        );
        Self { html }
    }

    /// Adds something that the reader must not miss.
    pub fn warning(&mut self, text: &str) {
        put!(self.html, "<p class='warning' role='alert'>{}</p>\n", Escaped(text));
    }

    /// Adds headline figures, each a label, a value and a detail.
    pub fn figures(&mut self, figures: &[(&str, String, String)]) {
        self.html.push_str("<dl class='figures'>");
        for (label, value, detail) in figures {
            let (label, value, detail) = (Escaped(label), Escaped(value), Escaped(detail));
            put!(self.html, "<div><dt>{label}</dt><dd class='value'>{value}</dd>");
            put!(self.html, "<dd>{detail}</dd></div>");
        }
        self.html.push_str("</dl>\n");
    }

    /// Adds a chart of values by slot. Later series are drawn on top of earlier ones.
    pub fn chart(&mut self, title: &str, slots: &Slots, series: &[Series]) {
        self.section(title, |html| chart::steps(html, title, slots, series));
    }

    /// Adds a heat map of named rows. Neighbouring rows are averaged when there are many.
    pub fn heat_map(&mut self, title: &str, slots: &Slots, rows: &[(&str, &[f64])]) {
        self.section(title, |html| heat_map::draw(html, title, slots, rows));
    }

    /// Adds the residual by round, the method, and the run's notes.
    pub fn convergence(&mut self, outcome: &Outcome) {
        self.section("Convergence", |mut html| {
            let Outcome { algorithm, rounds, .. } = outcome;
            let residual = outcome.residual;
            let seconds = number(outcome.solve_seconds, 2);
            put!(html, "<p class='aside'>The relative KKT residual by round. {algorithm} stood ");
            put!(html, "at {residual:.1e} after round {rounds}, in {seconds} s.</p>");
            if !outcome.history.is_empty() {
                chart::residuals(html, &outcome.history);
            }
            bullets(html, &outcome.notes);
        });
    }

    /// Adds a table, unless it has no rows. A long one is cut, and points to the file `whole`.
    pub fn table<const COLUMNS: usize>(
        &mut self,
        title: &str,
        header: [&str; COLUMNS],
        rows: impl ExactSizeIterator<Item = [String; COLUMNS]>,
        whole: &str,
    ) {
        let count = rows.len();
        if count == 0 {
            return;
        }
        self.section(title, |mut html| {
            if count > MOST_ROWS {
                put!(html, "<p class='aside'>The first {MOST_ROWS} of {count}. ");
                put!(html, "All are in {}.</p>", Escaped(whole));
            }
            html.push_str("<div class='scroll' tabindex='0'><table><thead><tr>");
            header.iter().for_each(|name| put!(html, "<th>{}</th>", Escaped(name)));
            html.push_str("</tr></thead><tbody>");
            for row in rows.take(MOST_ROWS) {
                html.push_str("\n<tr>");
                for cell in row {
                    put!(html, "<td>{}</td>", Escaped(&shortened(&cell, LONGEST_CELL)));
                }
                html.push_str("</tr>");
            }
            html.push_str("</tbody></table></div>");
        });
    }

    /// Adds a list of sentences.
    pub fn list(&mut self, title: &str, items: &[String]) {
        self.section(title, |html| bullets(html, items));
    }

    /// Writes the finished page.
    pub fn write(&self, writer: &mut dyn Write) -> io::Result<()> {
        let version = env!("CARGO_PKG_VERSION");
        writeln!(writer, "{}<footer>Equipoise {version}</footer></body></html>", self.html)
    }

    fn section(&mut self, title: &str, fill: impl FnOnce(&mut String)) {
        put!(self.html, "<section><h2>{}</h2>", Escaped(title));
        fill(&mut self.html);
        self.html.push_str("</section>\n");
    }
}

fn bullets(mut html: &mut String, items: &[String]) {
    html.push_str("<ul class='notes'>");
    items.iter().for_each(|item| put!(html, "<li>{}</li>", Escaped(item)));
    html.push_str("</ul>");
}
