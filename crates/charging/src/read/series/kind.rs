//! What a series holds.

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
}
