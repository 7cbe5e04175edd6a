//! A proxy that holds every byte for a fixed time, with no limit on bandwidth.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

/// Gives the address to dial in place of `target`.
pub(crate) async fn proxy(target: String, each_way: Duration) -> io::Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?.to_string();
    tokio::spawn(async move {
        while let Ok((near, _)) = listener.accept().await {
            let far = TcpStream::connect(&target).await?;
            near.set_nodelay(true)?;
            far.set_nodelay(true)?;
            let (near, far) = (near.into_split(), far.into_split());
            tokio::spawn(carry(near.0, far.1, each_way));
            tokio::spawn(carry(far.0, near.1, each_way));
        }
        io::Result::Ok(())
    });
    Ok(address)
}

async fn carry(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, delay: Duration) -> io::Result<()> {
    let (line, mut due) = mpsc::unbounded_channel();
    tokio::spawn(async move {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer).await {
            let _ = line.send((Instant::now() + delay, buffer[..length].to_vec()));
        }
    });
    while let Some((time, bytes)) = due.recv().await {
        sleep_until(time).await;
        to.write_all(&bytes).await?;
    }
    Ok(())
}
