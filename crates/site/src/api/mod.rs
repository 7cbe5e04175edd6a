//! The HTTP API: `server` has the connections, `guard` says who may ask, `routes` what each request does,
//! and `bodies` reads them. `page/` is the status page, which knows only `GET /v1/plan`.

mod bodies;
mod guard;
mod routes;
mod server;
mod tls;

pub use guard::Access;
pub(crate) use server::Api;
