//! What a series holds.

use equipoise_tables::Quantity;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Load,
    Prices,
}

impl Kind {
    pub(super) fn flag(self) -> &'static str {
        match self {
            Self::Load => "base-load-",
            Self::Prices => "prices-",
        }
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Load => "load",
            Self::Prices => "prices",
        }
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Load => "Base load",
            Self::Prices => "Prices",
        }
    }

    /// The first is assumed where no unit is stated.
    pub(super) fn quantities(self) -> &'static [Quantity] {
        match self {
            Self::Load => &[Quantity::Power, Quantity::Energy],
            Self::Prices => &[Quantity::Price],
        }
    }
}
