//! A site service, and plain HTTP to it.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use crate::network::cluster::Process;
use crate::support::command;

pub(super) const NOON: &str = "2025-03-04T12:00:00Z";

pub(super) struct Site {
    pub(super) process: Process,
    pub(super) address: String,
}

impl Site {
    pub(super) fn start(file: &str, options: &[&str]) -> Self {
        let mut process =
            Process::start(command().args(["site", file, "--listen", "127.0.0.1:0"]).args(options));
        Self { address: process.address(), process }
    }

    /// The example, at noon on a manual clock.
    pub(super) fn example(options: &[&str]) -> Self {
        let site = Self::start("examples/site.toml", &[&["--clock", "manual"], options].concat());
        site.put("/v1/clock", &serde_json::json!({"time": NOON}));
        site
    }

    /// `request` is a method and a path, and `headers` are whole lines. Gives the status and the body.
    pub(super) fn ask(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        send(&self.address, request, headers, body).unwrap()
    }

    #[track_caller]
    pub(super) fn put(&self, path: &str, body: &Value) {
        assert_eq!(self.ask(&format!("PUT {path}"), "", &body.to_string()), (204, String::new()));
    }

    #[track_caller]
    pub(super) fn get(&self, path: &str) -> Value {
        let (status, body) = self.ask(&format!("GET {path}"), "", "");
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }
}

/// Nothing if there is no answer.
pub(super) fn send(
    address: &str,
    request: &str,
    headers: &str,
    body: &str,
) -> Option<(u16, String)> {
    let mut socket = TcpStream::connect(address).ok()?;
    let host =
        if headers.contains("Host:") { String::new() } else { format!("Host: {address}\r\n") };
    let length = body.len();
    let text = format!(
        "{request} HTTP/1.1\r\n{host}{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n{body}"
    );
    socket.write_all(text.as_bytes()).ok()?;
    let mut answer = String::new();
    socket.read_to_string(&mut answer).ok()?;
    Some((answer.get(9..12)?.parse().ok()?, answer.split_once("\r\n\r\n")?.1.to_owned()))
}
