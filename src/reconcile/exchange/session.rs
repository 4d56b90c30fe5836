//! The messages of one exchange in order: their checksums, their turns and their bytes.

use alloc::vec::Vec;
use core::fmt;

use crate::reconcile::exchange::message::{Incoming, Message, checksum_after};
use crate::reconcile::exchange::side::Side;
use crate::reconcile::exchange::state::State;
use crate::reconcile::exchange::turn::Turn;
use crate::value::error::Error;
use crate::value::memory::or_abort;
use crate::value::seed::Seed;

/// All of an exchange but its set, which it borrows for each call.
pub(crate) struct Session {
    state: State,
    /// Of the last message in either direction.
    checksum: u64,
    /// We have sent a hello, and accepted nothing since.
    is_unanswered: bool,
    /// Sent and accepted.
    bytes: usize,
    pub(crate) max_bytes: usize,
}

impl Session {
    pub(crate) const ACCEPTING: Self = Self {
        state: State::Accepting,
        checksum: 0,
        is_unanswered: false,
        bytes: 0,
        max_bytes: usize::MAX,
    };

    /// Returns the hello too.
    pub(crate) fn start(side: &mut dyn Side, seed: &Seed) -> (Self, Vec<u8>) {
        let mut turn = Turn { side, checksum: 0, reply: None };
        let state = or_abort(turn.start(seed));
        let (checksum, hello) = (turn.checksum, turn.reply.unwrap_or_default());
        let bytes = hello.len();
        (Self { state, checksum, is_unanswered: true, bytes, ..Self::ACCEPTING }, hello)
    }

    pub(crate) fn receive(
        &mut self,
        side: &mut dyn Side,
        bytes: &[u8],
    ) -> Result<Option<Vec<u8>>, Error> {
        if let State::Failed(error) = self.state {
            return Err(error);
        }
        // Nothing changes, and nothing is allocated, until the message is known to be the next.
        let (message, checksum) = Incoming::decode(bytes)?;
        let expected = checksum_after(self.checksum, bytes);
        if checksum != expected {
            let is_hello = matches!(message, Message::Hello(..));
            if self.is_unanswered && is_hello && checksum == checksum_after(0, bytes) {
                return Err(Error::CrossedHello {});
            }
            return Err(Error::WrongChecksum { checksum, expected });
        }
        self.state.admit(&message)?;

        self.take(Turn { side, checksum, reply: None }, message, bytes.len())
            .inspect_err(|&error| self.state = State::Failed(error))
    }

    pub(crate) fn has_failed(&self) -> bool {
        matches!(self.state, State::Failed(_))
    }

    pub(crate) fn describe(&self, fields: &mut fmt::DebugStruct<'_, '_>) -> fmt::Result {
        fields.field("bytes", &self.bytes).field("awaits", &self.state.awaited());
        fields.finish_non_exhaustive()
    }

    fn take(
        &mut self,
        mut turn: Turn<'_>,
        message: Incoming<'_>,
        len: usize,
    ) -> Result<Option<Vec<u8>>, Error> {
        self.count(len)?;
        self.state = turn.take(self.state, message)?;
        (self.checksum, self.is_unanswered) = (turn.checksum, false);
        self.count(turn.reply.as_ref().map_or(0, Vec::len))?;
        Ok(turn.reply)
    }

    fn count(&mut self, len: usize) -> Result<(), Error> {
        self.bytes = self.bytes.saturating_add(len);
        if self.bytes > self.max_bytes {
            return Err(Error::ByteLimit { bytes: self.bytes, max: self.max_bytes });
        }
        Ok(())
    }
}
