//! How the numbers of two columns relate, whatever their names say.

use equipoise_tables::Sheet;

/// Files round their numbers, so figures that differ by this share may be the same.
const ROUNDING: f64 = 0.02;
/// Registers that take turns both count in a row that spans the switch. One row in this many may.
const ROWS_PER_SWITCH: usize = 8;
/// Columns whose usual sizes differ by more than this factor hold different things.
const ALIKE: f64 = 10.0;

/// A column's numbers in the file's order, with NaN for a cell that has none.
#[derive(Clone)]
pub(super) struct Amounts(Vec<f64>);

impl Amounts {
    pub(super) fn of(sheet: &Sheet, column: usize) -> Self {
        Self(sheet.rows().map(|row| sheet.estimate(row, column).unwrap_or(f64::NAN)).collect())
    }

    pub(super) fn add(&mut self, other: &Self, sign: f64) {
        let or_zero = |value: f64| if value.is_nan() { 0.0 } else { value };
        for (own, &other) in self.0.iter_mut().zip(&other.0) {
            *own = or_zero(*own) + sign * or_zero(other);
        }
    }

    fn sizes(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|value| value.abs()).filter(|&size| size > 0.0)
    }

    pub(super) fn is_zero(&self) -> bool {
        self.sizes().next().is_none()
    }

    pub(super) fn is_flag(&self) -> bool {
        self.sizes().all(|size| size == 1.0)
    }

    pub(super) fn counts_rows(&self) -> bool {
        self.0.windows(2).all(|pair| (pair[1] - pair[0]).abs() == 1.0)
    }

    /// Whether it is often nothing, or runs one way through many values.
    pub(super) fn rests_or_rises(&self) -> bool {
        let idle = self.0.len() - self.sizes().count();
        let moves = self.changes().map_or(0, |changes| changes.sizes().count());
        ROWS_PER_SWITCH * idle >= self.0.len() || moves > 2
    }

    pub(super) fn is_never_positive(&self) -> bool {
        !self.0.iter().any(|&value| value > 0.0)
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        let mean = |all: &Self| all.sizes().sum::<f64>() / all.sizes().count() as f64;
        (1.0 / ALIKE..=ALIKE).contains(&(mean(self) / mean(other)))
    }

    /// The changes from row to row, if it runs one way only, as a meter does.
    pub(super) fn changes(&self) -> Option<Self> {
        let changes: Vec<_> = self.0.windows(2).map(|pair| pair[1] - pair[0]).collect();
        (self.changes_one_way() && !self.0.contains(&0.0)).then_some(Self(changes))
    }

    /// Whether one counts when the other rests.
    pub(super) fn takes_turns_with(&self, other: &Self) -> bool {
        let take_turns = |a: &Self, b: &Self| {
            let both = a.0.iter().zip(&b.0).filter(|(a, b)| (*a * *b).abs() > 0.0).count();
            let fewer = a.sizes().count().min(b.sizes().count());
            both < fewer && ROWS_PER_SWITCH * both <= a.0.len() && 2 * both <= fewer
        };
        take_turns(self, other)
            || self.changes().zip(other.changes()).is_some_and(|(a, b)| take_turns(&a, &b))
    }

    pub(super) fn is_copy_of(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own.total_cmp(other).is_eq())
    }

    pub(super) fn equals(&self, other: &Self) -> bool {
        self.is_multiple(other, 1.0)
    }

    /// Whether it says the same in another unit.
    pub(super) fn is_proportional(&self, other: &Self) -> bool {
        let factor = self.sizes().sum::<f64>() / other.sizes().sum::<f64>();
        let varies = self.sizes().zip(self.sizes().skip(1)).any(|(one, next)| one != next);
        // Any two constants are proportional.
        let is_metric = [1e-3, 1e-2, 0.1, 1.0, 10.0, 1e2, 1e3].iter().any(|&f| is_near(f, factor));
        (varies || is_metric) && self.is_multiple(other, factor)
    }

    /// Whether it is a meter that rises by the other's amounts.
    pub(super) fn counts(&self, amounts: &Self) -> bool {
        /// In fewer rows than this, it may be so by chance.
        const FEWEST_ROWS: usize = 5;
        let Some(changes) = self.changes().filter(|_| self.0.len() >= FEWEST_ROWS) else {
            return false;
        };
        let sizes = Self(changes.0.iter().map(|change| change.abs()).collect());
        sizes.equals(amounts) || sizes.equals(&Self(amounts.0[1..].to_vec()))
    }

    /// Whether it has a meter's reading at each row's start, and the other that at its end.
    pub(super) fn opens(&self, closing: &Self) -> bool {
        let follows = |later: &[f64], earlier: &[f64]| {
            2 * later.iter().skip(1).zip(earlier).filter(|(a, b)| a == b).count() > later.len()
        };
        let pairs = || self.0.iter().zip(&closing.0);
        let rises =
            pairs().any(|(start, end)| end > start) && !pairs().any(|(start, end)| end < start);
        rises
            && (follows(&self.0, &closing.0) || follows(&closing.0, &self.0))
            && self.changes_one_way()
    }

    fn changes_one_way(&self) -> bool {
        let known = || self.0.iter().filter(|value| !value.is_nan());
        known().is_sorted() != known().rev().is_sorted()
    }

    pub(super) fn is_multiple(&self, other: &Self, factor: f64) -> bool {
        let pairs = || self.0.iter().zip(&other.0).filter(|(a, b)| !(*a + *b).is_nan());
        let apart: f64 = pairs().map(|(own, other)| (own - factor * other).abs()).sum();
        apart < ROUNDING * pairs().map(|(own, _)| own.abs()).sum::<f64>()
    }
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.abs()
}
