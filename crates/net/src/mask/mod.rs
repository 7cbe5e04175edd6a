//! Masks that cancel in the total over all hosts, and in no other sum. docs/protocol.md defines them.
//!
//! `graph` says who shares masks with whom, `key` proves whose a key is, `circle` makes the masks of
//! one roster, and `masker` is a host's rules for them. It uses `tls` and `wire`, and has no socket.

mod circle;
mod graph;
mod key;
mod masker;

pub(crate) use self::graph::neighbours;
pub(crate) use self::key::{Identity, Member, vet};
pub(crate) use self::masker::Masker;
