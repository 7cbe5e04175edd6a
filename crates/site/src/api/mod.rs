//! The HTTP API: `server` has the connections, `guard` says who may ask, `routes` what each request does,
//! and `bodies` reads them. `page/` is the status page, which is a client like any other.

mod bodies;
mod guard;
mod routes;
mod server;

pub use guard::Access;
pub(crate) use guard::{basic, is_own_origin, names_loopback};
pub(crate) use server::Api;
