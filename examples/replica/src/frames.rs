//! Frames on a stream: a kind in one byte, a length in four little-endian bytes, and that many.

use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufStream};
use tokio::time::{Instant, timeout_at};

use crate::Result;

pub const MAX_FRAME_BYTES: usize = 1 << 16;

/// For a round, beyond the time that it earns by moving bytes.
const DEADLINE: Duration = Duration::from_secs(10);

/// So a long transfer lasts while it keeps up 100 KB a second, and a slow peer cannot hold us.
const EARNED_BY_A_BYTE: Duration = Duration::from_micros(10);

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Message,
    Body,
    /// Ends the sender's turn.
    End,
}

const KINDS: [Kind; 3] = [Kind::Message, Kind::Body, Kind::End];

pub struct Frames<S> {
    stream: BufStream<S>,
    deadline: Instant,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Frames<S> {
    pub fn new(stream: S) -> Self {
        Self { stream: BufStream::new(stream), deadline: Instant::now() + DEADLINE }
    }

    pub fn renew_deadline(&mut self) {
        self.deadline = Instant::now() + DEADLINE;
    }

    /// Puts the deadline off, for so many bytes that the peer took, or gave and were new.
    pub fn earn(&mut self, bytes: usize) {
        let earned = EARNED_BY_A_BYTE * u32::try_from(bytes).unwrap_or(u32::MAX);
        self.deadline = (self.deadline + earned).min(Instant::now() + DEADLINE);
    }

    /// The frame may wait in a buffer until the end of the turn.
    pub async fn send(&mut self, kind: Kind, frame: &[u8]) -> Result<()> {
        let len = checked(frame.len())? as u32;
        self.earn(frame.len());
        let write = async {
            self.stream.write_u8(kind as u8).await?;
            self.stream.write_u32_le(len).await?;
            self.stream.write_all(frame).await?;
            if let Kind::End = kind {
                self.stream.flush().await?;
            }
            Ok(())
        };
        timeout_at(self.deadline, write).await?
    }

    /// Checks the length before it spends memory on it.
    pub async fn receive(&mut self) -> Result<(Kind, Vec<u8>)> {
        // A timeout alone never ends a peer whose next frame is always there.
        if Instant::now() > self.deadline {
            return Err("the round is too slow".into());
        }
        let read = async {
            let number = self.stream.read_u8().await?;
            let kind = KINDS.get(usize::from(number));
            let kind = kind.ok_or_else(|| format!("a frame of the unknown kind {number}"))?;
            let mut frame = vec![0; checked(self.stream.read_u32_le().await? as usize)?];
            self.stream.read_exact(&mut frame).await?;
            Ok((*kind, frame))
        };
        timeout_at(self.deadline, read).await?
    }
}

fn checked(len: usize) -> Result<usize> {
    if len > MAX_FRAME_BYTES {
        return Err(format!("a frame of {len} bytes is over the limit of {MAX_FRAME_BYTES}").into());
    }
    Ok(len)
}
