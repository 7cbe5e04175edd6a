//! Keeps a typical size from being inflated by a huge number.

/// Where nothing tells a huge number from an ordinary one, a size is trusted up to here. To cut it
/// only makes a test stricter.
pub(crate) const PLAUSIBLE: f64 = 100.0;
/// A typical size is cut to this multiple of the least number of its kind.
pub(crate) const SPREAD: f64 = 100.0;
/// Numbers below this are taken for what rounding left of zero, unless all the others are huge.
const JUNK: f64 = 1e-9;

/// The least size among numbers that are finite and not zero. No huge one can inflate it.
#[derive(Clone, Copy)]
pub(crate) struct Least {
    of_all: f64,
    but_junk: f64,
}

impl Default for Least {
    fn default() -> Self {
        Self { of_all: f64::INFINITY, but_junk: f64::INFINITY }
    }
}

impl Least {
    pub(crate) fn of(numbers: impl IntoIterator<Item = f64>) -> Self {
        numbers.into_iter().fold(Self::default(), Self::with)
    }

    pub(crate) fn with(self, number: f64) -> Self {
        let size = if number.is_normal() { number.abs() } else { f64::INFINITY };
        self.merge(Self { of_all: size, but_junk: if size < JUNK { f64::INFINITY } else { size } })
    }

    pub(crate) fn merge(self, other: Self) -> Self {
        Self { of_all: self.of_all.min(other.of_all), but_junk: self.but_junk.min(other.but_junk) }
    }

    /// The least itself, however small.
    pub(crate) fn size(self) -> Option<f64> {
        self.of_all.is_finite().then_some(self.of_all)
    }

    /// The least that is not junk.
    pub(crate) fn clear_size(self) -> Option<f64> {
        if self.but_junk * JUNK < 1.0 { Some(self.but_junk) } else { self.size() }
    }

    /// A typical size of these numbers, cut to their spread.
    pub(crate) fn cut(self, typical: f64) -> f64 {
        typical.min(self.clear_size().map_or(PLAUSIBLE, |least| SPREAD * least))
    }

    /// Likewise, but only if it is not plausible.
    pub(crate) fn tame(self, typical: f64) -> f64 {
        if typical > PLAUSIBLE { self.cut(typical) } else { typical }
    }
}
