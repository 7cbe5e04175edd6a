//! A replay as text, as JSON and as files.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use equipoise_charging::wording::{count, decimals};
use equipoise_files::{csv_cell, write_atomically};
use serde_json::{Map, Value, json};

use super::report::{self, HEADER, percent};
use super::run::Replay;
use super::simulation::Policy;
use crate::units::stamp;

const VERSION: u32 = 1;

impl Replay {
    /// What `--json` prints.
    pub fn json(&self) -> Value {
        let scores = Policy::ALL.iter().zip(&self.scores);
        let policies: Map<_, _> =
            scores.map(|(policy, score)| (policy.name().into(), json!(score))).collect();
        json!({
            "version": VERSION,
            "sessions": self.world.stays.len(),
            "need_kwh": self.need_kwh(),
            "bound_kwh": self.bound_kwh,
            "policies": policies,
            "warnings": self.history.warnings,
        })
    }

    /// Writes `replay.json`, `sessions.csv` and `report.html`, each whole or not at all. For the report
    /// it plays the log behind other connections.
    pub fn save(&self, directory: &Path) -> Result<(), String> {
        let ladder = self.ladder()?;
        write_atomically(&directory.join("replay.json"), |file| writeln!(file, "{:#}", self.json()))
            .and_then(|()| {
                write_atomically(&directory.join("sessions.csv"), |file| self.write_sessions(file))
            })
            .and_then(|()| {
                write_atomically(&directory.join("report.html"), |file| {
                    report::write(self, &ladder, file)
                })
            })
            .map_err(|error| error.to_string())
    }

    fn write_sessions(&self, out: &mut dyn Write) -> io::Result<()> {
        let columns = Policy::ALL.map(|policy| format!("{}_kwh", policy.name()));
        writeln!(out, "id,arrival,departure,need_kwh,{}", columns.join(","))?;
        for (at, stay) in self.world.stays.iter().enumerate() {
            let [arrival, departure] = [stay.time.start, stay.time.end].map(stamp);
            write!(out, "{},{arrival},{departure},{}", csv_cell(&stay.id), stay.need_kwh)?;
            self.scores.iter().try_for_each(|score| {
                write!(out, ",{}", decimals(score.record.delivered_kwh[at], 6))
            })?;
            writeln!(out)?;
        }
        Ok(())
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.history.understood.iter().try_for_each(|line| writeln!(formatter, "{line}"))?;
        self.history.warnings.iter().try_for_each(|line| writeln!(formatter, "Warning: {line}"))?;
        writeln!(
            formatter,
            "\n{} with a need of {} kWh. Behind {} kW, perfect foresight could deliver {} kWh, or {}.\n",
            count(self.world.stays.len(), "session"),
            decimals(self.need_kwh(), 1),
            decimals(self.world.limit_kw(), 1),
            decimals(self.bound_kwh, 1),
            percent(self.bound_kwh, self.need_kwh()),
        )?;
        for row in [HEADER.map(String::from)].into_iter().chain(report::rows(self)) {
            write!(formatter, "{:<18}", row[0])?;
            row[1..].iter().try_for_each(|cell| write!(formatter, "{cell:>14}"))?;
            writeln!(formatter)?;
        }
        Ok(())
    }
}
