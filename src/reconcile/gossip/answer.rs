//! What gossip makes of one message.

use alloc::vec::Vec;

use crate::value::digest::Digest;

/// What to do about one message, from [`Gossip::answer`](crate::Gossip::answer).
///
/// Answers are equal if they call for the same things, whatever their
/// [`distance`](Self::distance).
#[derive(Clone, Debug, Default)]
#[must_use]
#[non_exhaustive]
pub struct Answer {
    /// Send each of these to the peer, for it to answer. There are no more than the burst.
    pub messages: Vec<Vec<u8>>,
    /// The peer lacks these elements, so send it their bodies in any way that you like. There are
    /// at most `max_bytes / 6`. With [offers](crate::Gossip::with_offers), they are only those that
    /// it has asked for.
    pub elements: Vec<Digest>,
    /// The ids, ascending, of elements that the peer has and this set lacks. Pass those that you
    /// want to [`ask`](crate::Gossip::ask). It is empty without offers.
    ///
    /// There are no more than a burst of messages can ask for, or one message if the burst is 0.
    pub offered: Vec<u64>,
    /// How far apart the sets are, if the message was a packet of all leaves. Every opening begins
    /// with one.
    pub distance: Option<Distance>,
}

impl PartialEq for Answer {
    fn eq(&self, other: &Self) -> bool {
        // So an answer to an equal set is the default, which programs test for.
        let Self { messages, elements, offered, distance: _ } = self;
        (messages, elements, offered) == (&other.messages, &other.elements, &other.offered)
    }
}

impl Eq for Answer {}

/// How many elements each of two sets lacks of the other's, by the peer's own word.
///
/// Exact zeros mean that the sets are equal, or were when the peer sent its packet.
///
/// ```
/// use distbloom::{Distance, Gossip, LiveSet, Seed};
///
/// let (mut mine, mut theirs) = (LiveSet::new(&Seed::from(1)), LiveSet::new(&Seed::from(1)));
/// mine.extend([[1; 32], [2; 32]]);
/// theirs.extend([[2; 32], [3; 32], [4; 32]]);
///
/// let gossip = Gossip::new(1_232)?;
/// let opening = gossip.open(&theirs, fastrand::u64(..))?;
/// let distance = gossip.answer(&mine, &opening[0], fastrand::u64(..))?.distance;
/// assert!(matches!(distance, Some(Distance { behind: 2, ahead: 1, is_exact: true, .. })));
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// An estimate can be many times too high. But this set lacks at least
/// `behind.saturating_sub(ahead)` elements, since that follows from the sizes alone.
/// [The manual](crate::manual::gossip#distance) says what else holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Distance {
    /// The peer's elements that this set lacks.
    pub behind: u64,
    /// This set's elements that the peer lacks.
    pub ahead: u64,
    /// Whether the packet was large enough to count them. Otherwise they are estimates.
    ///
    /// It counts ids. So if each side has one of two digests that share an id, and something else
    /// differs too, those two are left out.
    pub is_exact: bool,
}
