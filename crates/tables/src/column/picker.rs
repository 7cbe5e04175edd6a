//! The roles of columns.

use super::sheet::Sheet;
use crate::cell::missing::is_missing;
use crate::cell::name::Name;
use crate::wording::quoted;

/// More columns than this that fit one role are not compared cell by cell, which would be slow.
const MOST_COMPARED: usize = 8;

/// A role that has a column.
struct Choice {
    role: &'static str,
    column: usize,
    /// Anything more to say, such as its unit.
    remark: String,
}

/// Gives columns their roles, and keeps a record of the choices for the user.
pub struct Picker<'a> {
    /// Whose columns they are.
    pub sheet: &'a Sheet<'a>,
    /// Columns that the user gave a role, which no other role may claim.
    reserved: Vec<usize>,
    chosen: Vec<Choice>,
}

impl<'a> Picker<'a> {
    /// Fails if the user stated a column for a role that is not among `roles`.
    pub fn new(sheet: &'a Sheet<'a>, roles: &[&str]) -> Result<Self, String> {
        let mut reserved = Vec::new();
        for role in sheet.format.columns.keys() {
            if !roles.contains(&role.as_str()) {
                let known = roles.join(", ");
                let role = quoted(role);
                return Err(format!(
                    "--{}column: unknown role {role}; choose from {known}",
                    sheet.flag
                ));
            }
            reserved.extend(sheet.stated(role)?.flatten());
        }
        Ok(Self { sheet, reserved, chosen: Vec::new() })
    }

    /// The columns that have no role yet.
    pub fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.sheet.names.len()).filter(|column| {
            !self.reserved.contains(column)
                && self.chosen.iter().all(|choice| choice.column != *column)
        })
    }

    /// The user's column for a role, or else the free one that scores highest. A tie between
    /// columns that differ is put to the user.
    pub fn pick<Score: Ord + Copy>(
        &mut self,
        role: &'static str,
        score: impl Fn(usize, &Name) -> Option<Score>,
    ) -> Result<Option<usize>, String> {
        let column = match self.sheet.stated(role)? {
            Some(stated) => stated,
            None => {
                let scored = |column| {
                    // A record's own field outranks one of an object inside it.
                    let is_own = !self.sheet.is_nested(column);
                    let score = score(column, &self.sheet.names[column])?;
                    Some((column, (self.shares_rows(column), score, is_own)))
                };
                let scores: Vec<_> = self.free().filter_map(scored).collect();
                let top = scores.iter().map(|&(_, score)| score).max();
                let best = scores.iter().filter(|&&(_, score)| Some(score) == top);
                self.break_tie(role, best.map(|&(column, _)| column).collect())?
            }
        };
        self.chosen.extend(column.map(|column| Choice { role, column, remark: String::new() }));
        Ok(column)
    }

    /// False for a column of other rows than the first that was chosen, such as a session's details.
    fn shares_rows(&self, column: usize) -> bool {
        let meets = |own: usize, other: usize| {
            self.sheet.sampled_rows(own).any(|row| !is_missing(row.cell(other)))
        };
        let first = self.chosen.first().map(|choice| choice.column);
        first.is_none_or(|first| meets(first, column) || meets(column, first))
    }

    fn break_tie(&self, role: &str, tied: Vec<usize>) -> Result<Option<usize>, String> {
        let sheet = self.sheet;
        let Some((&first, others)) = tied.split_first() else { return Ok(None) };
        let is_same = |&other: &usize| sheet.rows().all(|row| row.cell(other) == row.cell(first));
        if tied.len() <= MOST_COMPARED && others.iter().all(is_same) {
            return Ok(Some(first));
        }
        let choice = sheet.choice(role, first);
        Err(format!("{} could each be the {role}; choose with {choice}", sheet.labels(tied)))
    }

    /// Records the role of a column that was not picked by a score, unless it has one.
    pub fn assign(&mut self, role: &'static str, column: usize) {
        if self.free().any(|free| free == column) {
            self.chosen.push(Choice { role, column, remark: String::new() });
        }
    }

    /// Adds to what is said of a column.
    pub fn remark(&mut self, column: usize, remark: &str) {
        for choice in self.chosen.iter_mut().filter(|choice| choice.column == column) {
            choice.remark = format!(" {remark}");
        }
    }

    /// Such as `time "Start", energy "El" in kWh`, in the file's order.
    pub fn describe(&self) -> String {
        let mut described = Vec::new();
        for column in 0..self.sheet.names.len() {
            for Choice { role, remark, .. } in self.chosen.iter().filter(|c| c.column == column) {
                described.push(format!("{role} {}{remark}", self.sheet.label(column)));
            }
        }
        described.join(", ")
    }
}
