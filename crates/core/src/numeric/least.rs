//! Keeps a typical size from being inflated by a huge number.

/// A size that only stands in for one that has vanished is trusted up to here. Past it, it may come
/// from a huge number that has no part in the matter, and to cut it only makes a test stricter.
pub(crate) const PLAUSIBLE: f64 = 100.0;
/// One that is not plausible is cut to this multiple of the least number of its kind.
const SPREAD: f64 = 100.0;
/// Numbers below this are taken for what rounding left of zero, unless all the others are huge.
const JUNK: f64 = 1e-9;

/// The least of some numbers, which no huge one can inflate.
#[derive(Clone, Copy, Default)]
pub(crate) struct Least {
    /// Each is one over the least so far, so that zero stands for none.
    of_all: f64,
    but_junk: f64,
}

impl Least {
    pub(crate) fn of(numbers: impl IntoIterator<Item = f64>) -> Self {
        numbers.into_iter().fold(Self::default(), Self::with)
    }

    pub(crate) fn with(self, number: f64) -> Self {
        let inverse = if number.is_normal() { number.abs().recip() } else { 0.0 };
        self.merge(Self {
            of_all: inverse,
            but_junk: if number.abs() < JUNK { 0.0 } else { inverse },
        })
    }

    pub(crate) fn merge(self, other: Self) -> Self {
        Self { of_all: self.of_all.max(other.of_all), but_junk: self.but_junk.max(other.but_junk) }
    }

    /// A typical size of these numbers, cut if it is not plausible.
    pub(crate) fn tame(self, typical: f64) -> f64 {
        let inverse = if self.but_junk > JUNK { self.but_junk } else { self.of_all };
        match typical > PLAUSIBLE {
            true if inverse > 0.0 => typical.min(SPREAD / inverse),
            true => PLAUSIBLE,
            false => typical,
        }
    }
}
