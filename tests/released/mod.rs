//! Holds this build to what each release promised. `README.md` says what is frozen.

mod flags;
mod promises;
mod transcript;

// Frozen, so no later lint or deprecation may ask for an edit.
#[allow(deprecated, clippy::all)]
#[rustfmt::skip]
mod v0_1;
