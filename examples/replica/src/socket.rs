//! Making a TCP connection that suits a link.

use std::net::SocketAddr;
use std::time::Duration;

use socket2::SockRef;
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::Result;
use crate::frames::MOST_BUFFERED_BYTES;

/// The system itself would try for minutes.
const CONNECT_SECONDS: u64 = 10;

pub async fn connect(peer: SocketAddr) -> Result<TcpStream> {
    let connected = timeout(Duration::from_secs(CONNECT_SECONDS), TcpStream::connect(peer)).await;
    Ok(connected.map_err(|_| format!("no answer in {CONNECT_SECONDS} s"))??)
}

pub fn prepare(stream: &TcpStream) -> Result<()> {
    // Each side waits for the other's short turn, so none may be held back.
    stream.set_nodelay(true)?;
    // Linux doubles this, and the rest is for buffers on the way.
    Ok(SockRef::from(stream).set_send_buffer_size(MOST_BUFFERED_BYTES as usize / 4)?)
}

#[cfg(test)]
mod tests {
    use tokio::net::{TcpListener, TcpSocket};

    use super::*;

    /// It accepts nothing, so it answers only the first few that dial it.
    fn listener() -> (TcpListener, SocketAddr) {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let address = socket.local_addr().unwrap();
        (socket.listen(1).unwrap(), address)
    }

    #[tokio::test]
    async fn a_socket_buffers_no_more_than_a_deadline_allows_for() {
        let (_listener, address) = listener();
        let (stream, mut buffered) = (TcpStream::connect(address).await.unwrap(), 0);
        prepare(&stream).unwrap();
        stream.writable().await.unwrap();
        while let Ok(len) = stream.try_write(&[0; 1 << 16]) {
            buffered += len as u32;
        }
        assert!((1..=MOST_BUFFERED_BYTES).contains(&buffered), "{buffered}");
    }

    #[tokio::test(start_paused = true)]
    #[cfg_attr(not(target_os = "linux"), ignore = "other systems can refuse once a queue is full")]
    async fn dialling_a_peer_that_does_not_answer_ends() {
        let ((_listener, address), mut queued) = (listener(), Vec::new());
        let error = loop {
            match timeout(Duration::from_secs(11), connect(address)).await.unwrap() {
                Ok(stream) => queued.push(stream),
                Err(error) => break error,
            }
        };
        assert_eq!(error.to_string(), "no answer in 10 s");
    }
}
