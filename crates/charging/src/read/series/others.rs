//! The columns of numbers beside the main one. Each is a register of the same meter, or is
//! explained, or is put to the user.

use equipoise_tables::{Name, Quantity, Sheet};

use super::amounts::Amounts;
use super::calendar::mentions_days;
use super::kind::Kind;
use super::names::{
    METERS, MULTIPLIERS, NET, NODAL_PARTS, NODAL_PRICES, Register, is_band, is_total,
};
use super::term::{Term, is_beside_the_point, is_named, merit, numbers_days, unit};

pub(super) struct Others<'a> {
    pub(super) sheet: &'a Sheet<'a>,
    pub(super) kind: Kind,
    pub(super) dated: bool,
    pub(super) main: usize,
    pub(super) amounts: Amounts,
}

impl Others<'_> {
    /// The registers of the same meter: those of other tariffs add, and exports are taken off.
    pub(super) fn registers(&self, candidates: &[usize]) -> Vec<Term> {
        let sheet = self.sheet;
        let main = &sheet.names[self.main];
        let own = Register::of(main);
        let is_energy = unit(self.kind, main).is_some_and(|unit| unit.quantity == Quantity::Energy);
        let called = |register: Register| {
            let is_it = move |&at: &usize| Register::of(&sheet.names[at]) == register;
            candidates
                .iter()
                .copied()
                .filter(is_it)
                .filter(|&at| !is_beside_the_point(&sheet.names[at]))
        };
        if let Some(&at) =
            candidates.iter().find(|&&at| Amounts::of(sheet, at).opens(&self.amounts))
        {
            return vec![Term::added(at, -1.0, false)];
        }
        let mut terms = Vec::new();
        let mut sum = self.amounts.clone();
        for at in
            called(Register::Band).filter(|_| !matches!(own, Register::Total | Register::Export))
        {
            let amounts = Amounts::of(sheet, at);
            let is_twin = own == Register::Band
                && is_energy
                && unit(self.kind, &sheet.names[at]) == unit(self.kind, main);
            if self.amounts.takes_turns_with(&amounts)
                || self.amounts.is_zero()
                || (is_twin && !amounts.equals(&sum))
            {
                sum.add(&amounts, 1.0);
                terms.push(Term::added(at, 1.0, true));
            }
        }
        let mut exports: Vec<_> = called(Register::Export).collect();
        if let Some(&total) = exports.iter().find(|&&at| is_total(&sheet.names[at])) {
            exports = vec![total];
        }
        // A load that is measured behind the connection has no export in it.
        let is_import = matches!(own, Register::Import | Register::Band | Register::Total);
        let are_parts = exports.len() == 1 || exports.iter().all(|&at| is_band(&sheet.names[at]));
        for at in
            exports.into_iter().filter(|_| are_parts && own != Register::Export && !main.has(NET))
        {
            let amounts = Amounts::of(sheet, at);
            if is_import || sum.takes_turns_with(&amounts) {
                let is_signed = amounts.is_never_positive() && !amounts.is_zero();
                terms.push(Term::added(at, if is_signed { 1.0 } else { -1.0 }, true));
            }
        }
        terms
    }

    pub(super) fn check_multipliers(&self, candidates: &[usize]) -> Result<(), String> {
        let sheet = self.sheet;
        let scales =
            |&&at: &&usize| sheet.names[at].has(MULTIPLIERS) && !Amounts::of(sheet, at).is_flag();
        let Some(&at) = candidates.iter().find(scales) else { return Ok(()) };
        Err(format!(
            "{} may scale {}; multiply the values by it, or if they include it, say so with {}",
            sheet.label(at),
            sheet.label(self.main),
            sheet.choice("value", self.main)
        ))
    }

    /// Fails on a column that could be part of the value, or take its place.
    pub(super) fn explain(
        &self,
        others: &[usize],
        terms: &[Term],
        warnings: &mut Vec<String>,
    ) -> Result<(), String> {
        let sheet = self.sheet;
        let matters =
            |&at: &usize| self.is_rival(at) || !self.is_idle(at, terms) || self.fills_in(at);
        let others: Vec<_> = others.iter().copied().filter(matters).collect();
        let used = || terms.iter().map(|term| (term.column, term.sign));
        let sums = [self.plus(used()), self.plus(used().filter(|term| term.1 > 0.0))];
        let parts = others.iter().filter(|&&at| self.is_related(at) && !self.is_export(at));
        let main = &sheet.names[self.main];
        let is_whole = is_total(main)
            || (self.kind == Kind::Load && main.has(NET))
            || self.plus(parts.map(|&at| (at, 1.0))).is_multiple(&self.amounts, 2.0);

        let mut open = Vec::new();
        for at in others {
            let amounts = Amounts::of(sheet, at);
            let is_rival = self.is_rival(at);
            let is_sum = !terms.is_empty() && sums.iter().any(|sum| amounts.equals(sum));
            let name = &sheet.names[at];
            let is_included = is_whole || (main.has(NODAL_PRICES) && name.has(NODAL_PARTS));
            let is_part = is_included && !self.is_export(at) && !mentions_days(name.text());
            if is_sum
                || self.restates(at, &amounts)
                || (!is_rival && (is_part || amounts.is_zero()))
            {
                continue;
            }
            let is_like =
                amounts.is_like(&self.amounts) && !amounts.is_flag() && !amounts.counts_rows();
            let is_tariff = self.kind == Kind::Prices && !self.dated;
            let may_count = is_like && (is_tariff || amounts.takes_turns_with(&self.amounts));
            if may_count || (self.is_related(at) && !self.is_another_view(at, &amounts)) {
                open.push(at);
            } else if is_like {
                warnings.push(format!(
                    "{} is not used, though its numbers are of a like size ({} adds them)",
                    sheet.label(at),
                    sheet.choice("add", at)
                ));
            }
        }
        if open.is_empty() { Ok(()) } else { Err(self.ask(&open, terms)) }
    }

    fn plus(&self, terms: impl Iterator<Item = (usize, f64)>) -> Amounts {
        let mut sum = self.amounts.clone();
        terms.for_each(|(at, sign)| sum.add(&Amounts::of(self.sheet, at), sign));
        sum
    }

    /// Whether it has the load in the rows where the main column has none.
    fn fills_in(&self, at: usize) -> bool {
        let amounts = Amounts::of(self.sheet, at);
        let is_like = amounts.is_like(&self.amounts) && !amounts.is_flag();
        self.kind == Kind::Load
            && !self.is_export(at)
            && is_like
            && amounts.takes_turns_with(&self.amounts)
    }

    fn is_rival(&self, at: usize) -> bool {
        merit(self.sheet, self.kind, at) == merit(self.sheet, self.kind, self.main)
    }

    fn is_export(&self, at: usize) -> bool {
        Register::of(&self.sheet.names[at]) == Register::Export
    }

    /// Whether its name makes it a load or a price.
    fn is_related(&self, at: usize) -> bool {
        let name = &self.sheet.names[at];
        self.is_rival(at)
            || is_named(self.kind, name)
            || unit(self.kind, name).is_some()
            || Register::of(name) != Register::Unknown
            || mentions_days(name.text())
    }

    /// Whether its name shows that it plays no part.
    fn is_idle(&self, at: usize, terms: &[Term]) -> bool {
        let name = &self.sheet.names[at];
        let is_netted = || {
            self.sheet.names[self.main].has(NET)
                || terms.iter().any(|term| self.is_export(term.column))
        };
        // A date tells its day, but in a profile only a flag is surely no value.
        let tells_days = mentions_days(name.text())
            && numbers_days(self.sheet, at)
            && (self.dated || Amounts::of(self.sheet, at).is_flag());
        is_beside_the_point(name)
            || tells_days
            || match self.kind {
                Kind::Load => self.is_export(at) && is_netted(),
                Kind::Prices => self.is_export(at) || name.has("!kwh !mwh"),
            }
    }

    /// Whether it is the main column again: a copy, in another unit, or as a meter's readings.
    fn restates(&self, at: usize, amounts: &Amounts) -> bool {
        let names = [at, self.main].map(|at| &self.sheet.names[at]);
        let is_converted = match names.map(|name| unit(self.kind, name)) {
            [Some(own), Some(main)] => {
                own != main && (self.kind == Kind::Load || !self.is_rival(at))
            }
            _ => false,
        };
        let is_counted = || amounts.counts(&self.amounts) || self.amounts.counts(amounts);
        amounts.is_copy_of(&self.amounts)
            || (is_converted && amounts.is_proportional(&self.amounts))
            || (self.kind == Kind::Load && is_counted())
    }

    /// A power beside an energy, a peak beside a mean, or readings beside amounts.
    fn is_another_view(&self, at: usize, amounts: &Amounts) -> bool {
        let name = &self.sheet.names[at];
        let main = &self.sheet.names[self.main];
        let quantity = |name: &Name| unit(self.kind, name).map(|unit| unit.quantity);
        let is_view = quantity(name).zip(quantity(main)).is_some_and(|(own, main)| own != main)
            || (name.has("=peak") && quantity(name) == Some(Quantity::Power) && !is_band(main))
            || (name.has(METERS) && !main.has(METERS) && amounts.changes().is_some());
        is_view && self.kind == Kind::Load && !self.is_export(at) && !self.is_rival(at)
    }

    fn ask(&self, open: &[usize], terms: &[Term]) -> String {
        let sheet = self.sheet;
        let mut all: Vec<_> = terms.iter().map(|term| term.column).chain([self.main]).collect();
        all.extend(open);
        all.sort_unstable();
        let value = sheet.choice("value", self.main);
        let other = open[0];
        let (role, effect) = match self.kind {
            Kind::Load => ("subtract", "takes it off"),
            Kind::Prices => ("weekend", "uses it on Saturday and Sunday"),
        };
        let more = if all.len() > 2 {
            "; more columns take the roles add2, add3, subtract2 and so on"
        } else {
            ""
        };
        format!(
            "{} could each be the value, or a part of it; choose one, as with {value}; beside that, \
             {} adds the other, and {} {effect}{more}",
            sheet.labels(all),
            sheet.choice("add", other),
            sheet.choice(role, other),
        )
    }
}
