//! Frames on a stream: a kind in one byte, a length in four little-endian bytes, and that many.

use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufStream};
use tokio::time::{Instant, timeout_at};

use crate::Result;

pub const MAX_FRAME_BYTES: usize = 1 << 16;

/// For a round, beyond the time that it earns by moving bytes.
const DEADLINE: Duration = Duration::from_secs(10);

/// A long transfer lasts while it keeps this up, and a slower peer cannot hold us.
const LEAST_BYTES_A_SECOND: u32 = 100_000;

/// A write returns once the kernel has it, so this much may still lie before the peer. Waiting for
/// it adds 20 s to the deadline of a link that has died, so the socket must not buffer more.
pub const MOST_BUFFERED_BYTES: u32 = 2_000_000;

/// The kind and the length.
const HEADER_BYTES: u32 = 5;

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

    /// What the last round's writes have earned stays, since the peer may still be reading those.
    pub fn renew_deadline(&mut self) {
        self.deadline = self.deadline.max(Instant::now() + DEADLINE);
    }

    /// The frame may wait in a buffer until the end of the turn.
    pub async fn send(&mut self, kind: Kind, frame: &[u8]) -> Result<()> {
        let len = checked(frame.len())? as u32;
        self.earn(len, MOST_BUFFERED_BYTES);
        let write = async {
            self.stream.write_u8(kind as u8).await?;
            self.stream.write_u32_le(len).await?;
            self.stream.write_all(frame).await?;
            if let Kind::End = kind {
                self.stream.flush().await?;
            }
            Ok(())
        };
        timeout_at(self.deadline, write).await.map_err(|_| too_slow())?
    }

    /// Checks the length before it spends memory on it.
    pub async fn receive(&mut self) -> Result<(Kind, Vec<u8>)> {
        // A timeout alone never ends a peer whose next frame is always there.
        if Instant::now() > self.deadline {
            return Err(too_slow().into());
        }
        let read = async {
            let number = self.stream.read_u8().await?;
            let kind = KINDS.get(usize::from(number));
            let kind = kind.ok_or_else(|| format!("a frame of the unknown kind {number}"))?;
            let mut frame = vec![0; checked(self.stream.read_u32_le().await? as usize)?];
            self.stream.read_exact(&mut frame).await?;
            Result::Ok((*kind, frame))
        };
        let (kind, frame) = timeout_at(self.deadline, read).await.map_err(|_| too_slow())??;
        // It is the peer's turn, so it has read all that we wrote.
        self.earn(frame.len() as u32, 0);
        Ok((kind, frame))
    }

    /// Puts the deadline off for a frame, but no further than so many unread bytes could need.
    fn earn(&mut self, frame_bytes: u32, unread_bytes: u32) {
        let needed = |bytes: u32| Duration::from_secs(bytes.into()) / LEAST_BYTES_A_SECOND;
        let latest = Instant::now() + DEADLINE + needed(unread_bytes);
        self.deadline = latest.min(self.deadline + needed(HEADER_BYTES + frame_bytes));
    }
}

fn too_slow() -> String {
    format!("the link is silent, or slower than {} KB a second", LEAST_BYTES_A_SECOND / 1_000)
}

fn checked(len: usize) -> Result<usize> {
    if len > MAX_FRAME_BYTES {
        return Err(format!("a frame of {len} bytes is over the limit of {MAX_FRAME_BYTES}").into());
    }
    Ok(len)
}

#[cfg(test)]
mod tests {
    use tokio::io::{DuplexStream, duplex};
    use tokio::time::sleep;

    use super::*;

    /// Two ends with all the buffers allowed, and between them a wire of so many bytes a second.
    fn slow_link(speed: u32) -> [Frames<DuplexStream>; 2] {
        let [(near, from_near), (far, from_far)] =
            [(); 2].map(|()| duplex(MOST_BUFFERED_BYTES as usize));
        let [(near_in, near_out), (far_in, far_out)] = [from_near, from_far].map(tokio::io::split);
        for (mut from, mut to) in [(near_in, far_out), (far_in, near_out)] {
            tokio::spawn(async move {
                let mut bytes = [0; 3_000];
                while let Ok(len @ 1..) = from.read(&mut bytes).await {
                    sleep(Duration::from_secs(len as u64) / speed).await;
                    _ = to.write_all(&bytes[..len]).await;
                }
            });
        }
        [near, far].map(Frames::new)
    }

    /// One side ends a round with a turn of 9 MB, and at once awaits the next.
    async fn long_turn(speed: u32, kind: Kind, frame_bytes: usize) -> Result<()> {
        let [mut sender, mut receiver] = slow_link(speed);
        let send = async {
            for _ in 0..9_000_000 / (frame_bytes + 5) {
                sender.send(kind, &vec![0; frame_bytes]).await?;
            }
            sender.send(Kind::End, &[]).await?;
            sender.renew_deadline();
            sender.receive().await
        };
        let receive = async {
            while receiver.receive().await?.0 != Kind::End {}
            receiver.send(Kind::End, &[]).await
        };
        tokio::try_join!(send, receive).map(drop)
    }

    #[tokio::test(start_paused = true)]
    async fn a_link_lasts_above_its_stated_speed_and_not_far_below() {
        for (kind, bytes) in [(Kind::Message, 60_000), (Kind::Body, 60_000), (Kind::Body, 20)] {
            for speed in [110_000, 150_000] {
                long_turn(speed, kind, bytes).await.unwrap();
            }
            for speed in [20_000, 50_000] {
                let error = long_turn(speed, kind, bytes).await.unwrap_err().to_string();
                assert!(error.ends_with("slower than 100 KB a second"), "{error}");
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn bytes_that_were_read_long_ago_keep_no_dead_link_alive() {
        let (near, mut far) = duplex(1 << 16);
        tokio::spawn(async move { tokio::io::copy(&mut far, &mut tokio::io::sink()).await });
        let (mut frames, start) = (Frames::new(near), Instant::now());
        for _ in 0..14_000_000 / MAX_FRAME_BYTES {
            frames.send(Kind::Body, &[0; MAX_FRAME_BYTES]).await.unwrap();
        }
        frames.send(Kind::End, &[]).await.unwrap();
        frames.renew_deadline();
        assert!(frames.receive().await.is_err());
        assert_eq!(start.elapsed().as_secs(), 30);
    }
}
