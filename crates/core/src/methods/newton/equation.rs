//! What one solve of the linearised market asks of a good, and what it finds.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Equation {
    /// Its price changes by this much.
    Fixed(f64),
    /// Its demand's fall and `extra` times its price's change make `given`. `extra` is above zero.
    Free { extra: f64, given: f64 },
}

impl Equation {
    pub(super) fn extra(self) -> Option<f64> {
        match self {
            Self::Fixed(_) => None,
            Self::Free { extra, .. } => Some(extra),
        }
    }

    pub(super) fn fixed_price(self) -> f64 {
        match self {
            Self::Fixed(price) => price,
            Self::Free { .. } => 0.0,
        }
    }
}

/// A good with its last equation, and the changes that solved it.
#[derive(Clone, Copy)]
pub(super) struct Good {
    pub(super) index: usize,
    pub(super) equation: Equation,
    pub(super) price: f64,
    pub(super) fall: f64,
}

impl Good {
    pub(super) fn new(index: usize) -> Self {
        Self { index, equation: Equation::Fixed(0.0), price: 0.0, fall: 0.0 }
    }
}

/// Gives each good its equation, and says whether any has changed.
pub(super) fn update(goods: &mut [Good], equations: &[Equation]) -> bool {
    goods.iter_mut().fold(false, |any, good| {
        any | (std::mem::replace(&mut good.equation, equations[good.index]) != good.equation)
    })
}
