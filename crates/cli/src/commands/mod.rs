//! One module for each command, with its `Args` and its `run`. None uses another.

pub(crate) mod agent;
pub(crate) mod certs;
pub(crate) mod charge;
pub(crate) mod completions;
pub(crate) mod coordinator;
pub(crate) mod generate;
pub(crate) mod health;
pub(crate) mod market;
pub(crate) mod relay;
pub(crate) mod replay;
pub(crate) mod site;
pub(crate) mod solve;
pub(crate) mod split;
pub(crate) mod study;
pub(crate) mod verify;
