//! Tables whose dates are spread over columns, rewritten with a whole date in each row.

use super::clock::TimeKind;
use super::sheet::Sheet;
use crate::cell::name::Name;
use crate::cell::number::is_number;
use crate::cell::stamp::Stamp;
use crate::table::Row;

/// Names of a year, a month and a day, as patterns of [`Name::has`].
const DATE_PARTS: [&str; 3] = [
    "=year =yyyy =jahr =annee =ano =anno =jaar =ar =vuosi =rok",
    "=month =monat =mois =mes =mese =maand =maned =manad =kuukausi =miesiac",
    "=day =tag =jour =dia =giorno =dag =paiva =dzien",
];
/// A day of five-minute values, with room for a clock change and some totals.
const MOST_ROWS_OF_A_DAY: usize = 320;

impl Sheet<'_> {
    /// Joins columns of years, months and days, unless the file has whole dates too.
    pub fn with_whole_dates(self) -> Result<Self, String> {
        let width = self.names.len();
        let mut dates: Vec<[usize; 3]> = Vec::new();
        for first in 0..width.saturating_sub(2) {
            let is_taken = dates.last().is_some_and(|last| last.contains(&first));
            dates.extend(self.date_parts(first).filter(|_| !is_taken));
        }
        let is_dated = |at| TimeKind::of(&self, at) >= Some(TimeKind::Date);
        if dates.is_empty() || self.stated("date")? == Some(None) || (0..width).any(is_dated) {
            return Ok(self);
        }
        let mut names = self.names.clone();
        for &[_, month, day] in &dates {
            names[month] = Name::new("");
            names[day] = Name::new("");
        }
        let note = format!("dates joined from {}", self.labels(dates.concat()));
        self.rewritten(names, &note, 0..1, |_, row| {
            let mut cells: Vec<_> = row.cells().map(str::to_owned).collect();
            for parts in dates.iter().filter(|parts| parts.iter().all(|&at| at < row.width())) {
                let [year, month, day] = parts.map(|at| std::mem::take(&mut cells[at]));
                cells[parts[0]] = format!("{year}-{month}-{day}");
            }
            cells
        })
    }

    /// The year, the month and the day, if they are the three columns from `first` on.
    fn date_parts(&self, first: usize) -> Option<[usize; 3]> {
        let part = |at: usize| DATE_PARTS.iter().rposition(|part| self.names[at].has(part));
        let find = |wanted| (first..first + 3).find(|&at| part(at) == Some(wanted));
        let parts = [find(0)?, find(1)?, find(2)?];
        let is_of_weeks = self.names[parts[2]].has("week woche semaine semana settimana type");
        let are_numbers = parts.iter().all(|&at| self.holds(at, is_number));
        let has_centuries = self.holds(parts[0], |year| year.len() == 4);
        (are_numbers && has_centuries && !is_of_weeks).then_some(parts)
    }

    /// Gives each value a row, where every column but the first is named after its date.
    pub fn with_days_in_rows(self) -> Result<Self, String> {
        let is_date = |name: &Name| Stamp::parse(name.text()).is_some_and(|at| at.has_date());
        let width = self.names.len();
        if width < 3
            || !self.names[1..].iter().all(is_date)
            || TimeKind::of(&self, 0) >= Some(TimeKind::Date)
            || self.rows().count() > MOST_ROWS_OF_A_DAY
            || self.stated("value")?.is_some()
        {
            return Ok(self);
        }
        let names = vec![self.names[0].clone(), Name::new("date"), Name::new("value")];
        let cells = |day: usize, row: Row| match row.cell(day) {
            // A footnote may state the unit.
            "" if row.width() == 1 && day + 1 == width => vec![row.cell(0).to_owned()],
            "" => Vec::new(),
            value => [row.cell(0), self.names[day].text(), value].map(str::to_owned).into(),
        };
        self.rewritten(names, "a day in each column", 1..width, cells)
    }
}
