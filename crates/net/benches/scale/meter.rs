//! What a coordinator's process has used so far.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::plan::Failure;

/// An address for its metrics that is free now.
pub(crate) fn free_address() -> Result<String, Failure> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.to_string())
}

/// On its sockets in both directions, with HTTP/2 and TLS.
pub(crate) fn bytes(metrics: &str) -> Result<f64, Failure> {
    let mut socket = TcpStream::connect(metrics)?;
    socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n")?;
    let mut page = String::new();
    socket.read_to_string(&mut page)?;
    let counts = page.lines().filter_map(|line| line.split_once("_bytes_total "));
    Ok(counts.map(|(_, count)| count.parse::<f64>()).sum::<Result<_, _>>()?)
}

/// Of all its threads, on Linux.
pub(crate) fn processor_seconds() -> Option<f64> {
    let nanoseconds = |thread: std::io::Result<std::fs::DirEntry>| {
        let counts = std::fs::read_to_string(thread.ok()?.path().join("schedstat")).ok()?;
        counts.split_whitespace().next()?.parse::<f64>().ok()
    };
    Some(1e-9 * std::fs::read_dir("/proc/self/task").ok()?.map(nanoseconds).sum::<Option<f64>>()?)
}

pub(crate) fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024e-6)
}
