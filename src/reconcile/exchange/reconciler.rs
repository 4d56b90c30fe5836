//! An exact exchange, as its caller sees it.

use alloc::vec::Vec;
use core::{fmt, mem};

use crate::reconcile::exchange::message::Message;
use crate::reconcile::exchange::side::Side;
use crate::reconcile::exchange::turn::{Sent, State, Turn};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::seed::Seed;

/// One side of an exchange that tells two peers exactly what the other lacks.
///
/// It needs no estimate of the difference, and sends filters, sketches or plain ids, whichever is
/// cheapest. It does no I/O: carry each message to the other side whole and in order, until a
/// [`receive`](Self::receive) returns `None`. Moving the elements themselves is up to you.
///
/// ```
/// use distbloom::{Digest, Reconciler, Seed, digest};
///
/// let all: Vec<Digest> = (0..10_000_u32).map(|i| digest::sha256(&i.to_le_bytes())).collect();
/// let (mine, theirs) = (&all[..9_999], &all[2..]);
///
/// let (mut first, mut message) = Reconciler::start(mine, &Seed::from(1));
/// let mut second = Reconciler::accept(theirs);
/// while let Some(reply) = second.receive(&message)? {
///     let Some(next) = first.receive(&reply)? else { break };
///     message = next;
/// }
/// assert_eq!(first.missing(), Some(&[0, 1][..]));
/// assert_eq!(second.missing(), Some(&[9_997][..]));
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// A set can be in any order. A digest that is repeated counts once, though it can cost the
/// exchange a second try.
///
/// The answer is wrong with a chance of about 2<sup>-61</sup>, unless the peer lies or someone
/// chose elements knowing the seed. `docs/security.md` says why, and what a peer can make you do.
pub struct Reconciler<'a> {
    set: &'a [Digest],
    state: State<'a>,
    /// The checksum of the last message in either direction.
    checksum: u64,
    /// Sent and received.
    bytes: usize,
    max_bytes: usize,
}

impl<'a> Reconciler<'a> {
    /// Begins an exchange, and returns its first message, of about 550 bytes at most plus the seed.
    ///
    /// Use a new seed each time. If others can choose elements, draw it at random.
    #[must_use]
    pub fn start(set: &'a [Digest], seed: &Seed) -> (Self, Vec<u8>) {
        let side = Side::new(set, seed);
        let opening = side.opening();
        let state = State::Waiting(side, Sent::opening(&opening));
        let (hello, checksum) = Message::Hello(*seed, opening).encode(0);
        (Self { state, checksum, bytes: hello.len(), ..Self::accept(set) }, hello)
    }

    /// The other side, which waits for that first message.
    #[must_use]
    pub fn accept(set: &'a [Digest]) -> Self {
        Self { set, state: State::Accepting, checksum: 0, bytes: 0, max_bytes: usize::MAX }
    }

    /// Ends the exchange with [`Error::ByteLimit`] rather than let its messages, in both
    /// directions and from the first on, come to more than this.
    pub fn set_byte_limit(&mut self, max_bytes: usize) {
        self.max_bytes = max_bytes;
    }

    /// Takes the peer's message, and returns the reply to send. With `None`, both sides are done.
    ///
    /// Any bytes are safe to pass.
    ///
    /// # Errors
    ///
    /// A message that is cut, damaged, repeated or out of turn gets an [`Error`] that says so, and
    /// changes nothing: the right one is still welcome.
    ///
    /// [`Error::ByteLimit`] and [`Error::TooManyTries`] end the exchange, and every later call
    /// returns the same. The peer gets no message then, so close your transport.
    pub fn receive(&mut self, message: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        if let State::Failed(error) = self.state {
            return Err(error);
        }
        let bytes = self.bytes.saturating_add(message.len());
        if !matches!(self.state, State::Done(_)) {
            self.check_bytes(bytes)?;
        }
        let (message, checksum) = Message::decode(message, self.checksum)?;
        self.state.admit(&message)?;

        let mut turn = Turn { checksum, reply: None };
        self.state = match (mem::replace(&mut self.state, State::Accepting), message) {
            (State::Waiting(side, sent), message) => turn.go_on(side, sent, message),
            (_, Message::Hello(seed, opening)) => turn.open(Side::new(self.set, &seed), opening),
            _ => unreachable!("it was admitted"),
        };
        if let State::Failed(error) = self.state {
            return Err(error);
        }
        self.bytes = bytes.saturating_add(turn.reply.as_ref().map_or(0, Vec::len));
        self.checksum = turn.checksum;
        self.check_bytes(self.bytes)?;
        Ok(turn.reply)
    }

    /// The indices, ascending, of exactly those of our digests that the peer lacks, once this side
    /// is done. That can be while its last message is still to be sent.
    ///
    /// For a digest that is repeated, all its indices are given.
    #[must_use]
    pub fn missing(&self) -> Option<&[usize]> {
        match &self.state {
            State::Done(missing) => Some(missing),
            _ => None,
        }
    }

    fn check_bytes(&mut self, bytes: usize) -> Result<(), Error> {
        if bytes <= self.max_bytes {
            return Ok(());
        }
        let error = Error::ByteLimit { bytes, max: self.max_bytes };
        self.state = State::Failed(error);
        Err(error)
    }
}

impl fmt::Debug for Reconciler<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Reconciler");
        fields.field("len", &self.set.len()).field("bytes", &self.bytes);
        fields.field("awaits", &self.state.awaited()).finish_non_exhaustive()
    }
}
