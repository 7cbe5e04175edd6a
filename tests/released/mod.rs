//! Holds this build to what each release promised. `README.md` says what is frozen.

mod flags;
mod promises;
mod transcript;

mod v0_1;
