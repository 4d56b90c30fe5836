//! Frames on a stream: a length in four little-endian bytes, and then that many.

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufStream};

use crate::Result;

/// An exchange's longest message has up to 0.9 bytes for each element, so this serves a million.
pub const MAX_FRAME_BYTES: u32 = 1 << 20;

pub struct Frames<S>(BufStream<S>);

impl<S: AsyncRead + AsyncWrite + Unpin> Frames<S> {
    pub fn new(stream: S) -> Self {
        Self(BufStream::new(stream))
    }

    /// The frame may wait in a buffer until the next [`flush`](Self::flush).
    pub async fn queue(&mut self, frame: &[u8]) -> Result<()> {
        self.0.write_u32_le(checked(frame.len())?).await?;
        Ok(self.0.write_all(frame).await?)
    }

    pub async fn flush(&mut self) -> Result<()> {
        Ok(self.0.flush().await?)
    }

    pub async fn send(&mut self, frame: &[u8]) -> Result<()> {
        self.queue(frame).await?;
        self.flush().await
    }

    /// Checks the length before it spends memory on it.
    pub async fn receive(&mut self) -> Result<Vec<u8>> {
        let len = checked(self.0.read_u32_le().await? as usize)?;
        let mut frame = vec![0; len as usize];
        self.0.read_exact(&mut frame).await?;
        Ok(frame)
    }

    pub async fn receive_number(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(self.receive().await?[..].try_into()?))
    }

    /// Waits for a frame to begin. Unlike `receive`, it loses nothing if it is cancelled.
    pub async fn readable(&mut self) -> Result<()> {
        Ok(self.0.fill_buf().await.map(drop)?)
    }
}

fn checked(len: usize) -> Result<u32> {
    let fitting = u32::try_from(len).ok().filter(|&len| len <= MAX_FRAME_BYTES);
    Ok(fitting.ok_or(format!("a frame of {len} bytes is over the limit of {MAX_FRAME_BYTES}"))?)
}
