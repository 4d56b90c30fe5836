//! An exact exchange over a set that stays as it is.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::panic::AssertUnwindSafe;

use crate::kernel::Backend;
use crate::reconcile::exchange::passes::{Known, Passes};
use crate::reconcile::exchange::session::Session;
use crate::reconcile::exchange::side::Side;
use crate::reconcile::exchange::totals::Totals;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::seed::Seed;

/// One side of an exchange that tells two peers exactly what the other lacks.
///
/// It needs no estimate of the difference, and sends filters, tables or plain ids, whichever is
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
/// exchange a second try. For a set that changes meanwhile, use an [`Exchange`](crate::Exchange).
///
/// The answer is wrong with a chance of about 2<sup>-61</sup>, unless the peer lies or someone
/// chose elements knowing the seed. [The manual](crate::manual::security) says why, and what a peer
/// can make you do.
pub struct Reconciler<'a> {
    session: Session,
    side: FixedSide<'a>,
}

impl<'a> Reconciler<'a> {
    /// Begins an exchange, and returns its first message, of about 550 bytes at most plus the seed.
    ///
    /// Use a new seed each time. If others can choose elements, draw it at random. Under a seed
    /// that was used before, a late reply to the earlier exchange can pass for one to this.
    #[must_use]
    pub fn start(set: &'a [Digest], seed: &Seed) -> (Self, Vec<u8>) {
        Self::accept(set).started(seed)
    }

    /// The other side, which waits for that first message.
    #[must_use]
    pub fn accept(set: &'a [Digest]) -> Self {
        Self::of(Set::Borrowed(set))
    }

    /// Ends the exchange with [`Error::ByteLimit`] rather than let its messages, in both
    /// directions and from the first on, come to more than this. A refused one does not count.
    pub fn set_byte_limit(&mut self, max_bytes: usize) {
        self.session.max_bytes = max_bytes;
    }

    /// Takes the peer's message, and returns the reply to send. With `None`, both sides are done.
    ///
    /// Any bytes are safe to pass.
    ///
    /// # Errors
    ///
    /// A message that is cut, damaged, repeated or out of turn gets an [`Error`] that says so, and
    /// changes nothing: the right one is still welcome. So does [`Error::CrossedHello`], which
    /// says what to do if both sides have started.
    ///
    /// [`Error::ByteLimit`], [`Error::TooManyTries`] and [`Error::OutOfMemory`] end the exchange,
    /// and every later call returns the same. The peer gets no message then, so close your
    /// transport.
    pub fn receive(&mut self, message: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        let reply = self.session.receive(&mut self.side, message);
        if self.session.has_failed() {
            (self.side.known, self.side.missing) = (None, None);
        }
        reply
    }

    /// The indices, ascending, of exactly those of our digests that the peer lacks, once this side
    /// is done. That can be while its last message is still to be sent.
    ///
    /// For a digest that is repeated, all its indices are given.
    #[must_use]
    pub fn missing(&self) -> Option<&[usize]> {
        self.side.missing.as_deref()
    }

    /// Our digests, which [`missing`](Self::missing) gives indices of.
    #[must_use]
    pub fn set(&self) -> &[Digest] {
        self.side.set.digests()
    }

    fn of(set: Set<'a>) -> Self {
        Self { session: Session::ACCEPTING, side: FixedSide { set, known: None, missing: None } }
    }

    fn started(mut self, seed: &Seed) -> (Self, Vec<u8>) {
        let (session, hello) = Session::start(&mut self.side, seed);
        (Self { session, ..self }, hello)
    }
}

impl Reconciler<'static> {
    /// [`start`](Self::start) with a set that it keeps, such as a `Vec<Digest>` or an
    /// `Arc<[Digest]>`. Nothing is copied, and it can be stored or moved to another task.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use distbloom::{Digest, Reconciler, Seed};
    ///
    /// let shared: Arc<[Digest]> = [[1; 32], [2; 32]].into();
    /// let (mut first, hello) = Reconciler::start_owned(Arc::clone(&shared), &Seed::from(1));
    /// let peer = std::thread::spawn(move || Reconciler::accept_owned(vec![[1; 32]]).receive(&hello));
    /// first.receive(&peer.join().unwrap()?.unwrap())?;
    /// assert_eq!(first.set()[first.missing().unwrap()[0]], [2; 32]);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    #[must_use]
    pub fn start_owned(
        set: impl AsRef<[Digest]> + Send + Sync + 'static,
        seed: &Seed,
    ) -> (Self, Vec<u8>) {
        Self::accept_owned(set).started(seed)
    }

    /// [`accept`](Self::accept) with a set that it keeps.
    #[must_use]
    pub fn accept_owned(set: impl AsRef<[Digest]> + Send + Sync + 'static) -> Self {
        Self::of(Set::Owned(AssertUnwindSafe(Box::new(set))))
    }
}

impl fmt::Debug for Reconciler<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.session.describe(f.debug_struct("Reconciler").field("len", &self.set().len()))
    }
}

enum Set<'a> {
    Borrowed(&'a [Digest]),
    /// It is only ever read, so no panic leaves it half changed.
    Owned(AssertUnwindSafe<Box<dyn AsRef<[Digest]> + Send + Sync>>),
}

impl Set<'_> {
    fn digests(&self) -> &[Digest] {
        match self {
            Self::Borrowed(digests) => digests,
            Self::Owned(digests) => (*digests.0).as_ref(),
        }
    }
}

struct FixedSide<'a> {
    set: Set<'a>,
    /// From the hello to the end.
    known: Option<Known>,
    missing: Option<Vec<usize>>,
}

impl Side for FixedSide<'_> {
    fn begin(&mut self, seed: &Seed) -> Result<(), Error> {
        self.known = Some(Known::new(self.set.digests(), seed, None)?);
        Ok(())
    }

    fn passes(&mut self) -> Result<Passes<'_>, Error> {
        Ok(Passes { set: self.set.digests(), known: self.known.as_mut().expect("it has begun") })
    }

    fn totals(&mut self) -> Result<Totals, Error> {
        Ok(self.passes()?.known.totals)
    }

    fn finish(&mut self) -> Result<(), Error> {
        let lacking = self.known.take().expect("it has begun").into_lacking();
        self.missing = Some(lacking.to_indices(Backend::best())?);
        Ok(())
    }
}
