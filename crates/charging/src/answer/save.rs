//! The answer as files.

use std::io::{self, Write};
use std::path::Path;

use equipoise_files::{ResultFile, write_atomically};

use super::schedule::Answer;
use super::{csv, report};

impl Answer<'_> {
    /// The JSON result, with the figures under `charging`.
    pub fn result(&self) -> ResultFile<'_> {
        let figures = serde_json::to_value(&self.figures).expect("figures are plain data");
        ResultFile::of_solution(self.plan.game(), &self.solution).with("charging", figures)
    }

    /// Writes `result.json`, `schedule.csv`, `vehicles.csv`, `slots.csv`, `skipped.csv` and
    /// `report.html`, each whole or not at all.
    pub fn save(&self, directory: &Path) -> equipoise_files::Result<()> {
        type Writer = fn(&Answer, &mut dyn Write) -> io::Result<()>;
        let files: [(&str, Writer); 6] = [
            ("result.json", |answer, file| answer.result().write(file)),
            ("schedule.csv", csv::schedule),
            ("vehicles.csv", csv::vehicles),
            ("slots.csv", csv::slots),
            ("skipped.csv", csv::skipped),
            ("report.html", report::write),
        ];
        (files.into_iter()).try_for_each(|(name, write)| {
            write_atomically(&directory.join(name), |file| write(self, file))
        })
    }
}
