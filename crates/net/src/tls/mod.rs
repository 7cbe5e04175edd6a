//! Mutual TLS: issuing credentials, using them, and saying why a handshake failed.

mod authority;
mod certificate;
mod credentials;
mod files;
mod grant;
mod handshake;

pub use self::authority::Authority;
pub use self::certificate::Certificate;
pub use self::credentials::Credentials;
pub(crate) use self::credentials::Signer;
pub(crate) use self::grant::{Grant, Role};
pub(crate) use self::handshake::explain;
