//! Lets a driver cut a long round short, with no clock on either side.

use std::sync::Arc;

/// Once it is due it stays so, and the round's report and next signal mean nothing.
#[derive(Clone, Default)]
pub(crate) struct Halt(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Halt {
    pub(crate) fn when(is_due: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(is_due)))
    }

    pub(crate) fn is_due(&self) -> bool {
        self.0.as_ref().is_some_and(|is_due| is_due())
    }
}
