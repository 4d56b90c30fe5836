//! The one error type.

use core::fmt;
use core::ops::RangeInclusive;

use crate::value::layout::{LINE_BITS, Layout};

/// Why a value, some bytes or a pair of filters was refused.
///
/// A call that returns an error has changed nothing, except that [`ByteLimit`](Self::ByteLimit)
/// and [`TooManyTries`](Self::TooManyTries) end an exchange, as does
/// [`OutOfMemory`](Self::OutOfMemory).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A false positive rate is not strictly between 0 and 1.
    #[non_exhaustive]
    InvalidRate {
        /// The rate given.
        rate: f64,
    },
    /// A confidence is not strictly between 0 and 1.
    #[non_exhaustive]
    InvalidConfidence {
        /// The confidence given.
        confidence: f64,
    },
    /// A filter would have no bits, or more than the limit.
    #[non_exhaustive]
    BitsOutOfRange {
        /// The bits given or needed.
        bits: u128,
        /// The most that this platform allows.
        max: u64,
    },
    /// A filter would have no probes, or more than the limit.
    #[non_exhaustive]
    ProbesOutOfRange {
        /// The probes given or needed.
        probes: u32,
        /// The most allowed.
        max: u32,
    },
    /// [`Layout::Blocked`] does not come in this shape.
    #[non_exhaustive]
    InvalidBlockedShape {
        /// The bits given, which must be a multiple of 512.
        bits: u64,
        /// The probes given, which must be 1, 2, 4, 8 or 16.
        probes: u32,
    },
    /// A byte budget is too small for any filter, packet or message that would do.
    #[non_exhaustive]
    BudgetTooSmall {
        /// The budget given.
        bytes: usize,
        /// The smallest that would do.
        min: usize,
    },
    /// A seed is longer than the limit.
    #[non_exhaustive]
    SeedTooLong {
        /// Its length in bytes.
        len: usize,
        /// The most allowed.
        max: usize,
    },
    /// A buffer does not hold a whole number of digests.
    #[non_exhaustive]
    PartialDigest {
        /// Its length in bytes, which must be a multiple of 32.
        len: usize,
    },
    /// The bytes do not start as an encoded filter does.
    #[non_exhaustive]
    NotAFilter {
        /// The first two bytes.
        found: [u8; 2],
        /// What they are in every filter.
        expected: [u8; 2],
    },
    /// The bytes are in a version of the format that this release does not know.
    #[non_exhaustive]
    UnknownVersion {
        /// Their version.
        version: u8,
        /// The newest that this release reads.
        newest: u8,
    },
    /// An encoded filter names a layout that this release does not know.
    #[non_exhaustive]
    UnknownLayout {
        /// The layout's number.
        code: u8,
    },
    /// An encoded filter names a shard that cannot exist.
    #[non_exhaustive]
    InvalidShard {
        /// The length of the prefix, which must be at most 32.
        prefix_bits: u32,
        /// The prefix, which must fit in that many bits.
        prefix: u32,
    },
    /// There are fewer bytes than the header or the parameters call for.
    #[non_exhaustive]
    Truncated {
        /// `"filter"`, or as in [`WrongMagic`](Self::WrongMagic).
        what: &'static str,
        /// The bytes given.
        len: usize,
        /// The bytes called for.
        expected: usize,
    },
    /// There are bytes after the end.
    #[non_exhaustive]
    TrailingBytes {
        /// `"filter"`, or as in [`WrongMagic`](Self::WrongMagic).
        what: &'static str,
        /// The bytes given.
        len: usize,
        /// The bytes called for.
        expected: usize,
    },
    /// The last byte has bits set beyond the end.
    #[non_exhaustive]
    PaddingSet {
        /// The last byte.
        byte: u8,
        /// How many of its low bits are in use.
        used_bits: u32,
    },
    /// Two filters differ in layout, bits or probes.
    #[non_exhaustive]
    ParamsMismatch {
        /// Layout, bits and probes of the filter whose method was called.
        ours: (Layout, u64, u32),
        /// Those of the other filter.
        theirs: (Layout, u64, u32),
    },
    /// Two filters, sketches or summaries have different seeds.
    #[non_exhaustive]
    SeedMismatch {
        /// The first byte at which the seeds differ, or where the shorter ends.
        at: usize,
    },
    /// Two filters cover different shards.
    #[non_exhaustive]
    ShardMismatch {
        /// Prefix length and prefix of the filter whose method was called.
        ours: (u32, u32),
        /// Those of the other filter.
        theirs: (u32, u32),
    },
    /// More digests share their first 32 bits than fit in one filter, so no prefix splits them.
    #[non_exhaustive]
    ShardOverfull {
        /// The bits that they share.
        prefix: u32,
        /// How many different digests share them.
        items: usize,
        /// How many fit in a filter at the rate asked for.
        max: usize,
    },
    /// The allocator refused the memory for a filter, a sketch, or the work on them.
    #[non_exhaustive]
    OutOfMemory {
        /// `"filter"`, `"sketch"` or `"buffer"`.
        what: &'static str,
        /// Its size.
        bytes: usize,
    },
    /// The bytes do not start as a sketch, a message, a packet or a summary does.
    #[non_exhaustive]
    WrongMagic {
        /// `"sketch"`, `"message"`, `"packet"`, `"gossip message"` or `"summary"`.
        what: &'static str,
        /// The first two bytes.
        found: [u8; 2],
        /// What they should be.
        expected: [u8; 2],
    },
    /// A number that a peer sent, or a size that was asked for, is outside its limits.
    #[non_exhaustive]
    OutOfRange {
        /// What it counts.
        field: &'static str,
        /// The number given.
        value: u64,
        /// The least allowed.
        min: u64,
        /// The most allowed.
        max: u64,
    },
    /// A message is damaged or repeated, or answers another message than our last.
    #[non_exhaustive]
    WrongChecksum {
        /// The checksum that it carries.
        checksum: u64,
        /// That of its bytes and of the exchange so far.
        expected: u64,
    },
    /// A message is of a kind that cannot come at this point of an exchange.
    #[non_exhaustive]
    OutOfTurn {
        /// What came.
        found: &'static str,
        /// What should have.
        awaited: &'static str,
    },
    /// An exchange would take more bytes than the caller allows.
    #[non_exhaustive]
    ByteLimit {
        /// The bytes so far in both directions, with the message that was refused or not sent.
        bytes: usize,
        /// The limit.
        max: usize,
    },
    /// Every try of an exchange failed, which between honest peers as good as never happens.
    #[non_exhaustive]
    TooManyTries {
        /// The most tries in an exchange.
        max: u32,
    },
    /// The peer's hello crossed ours: both sides have started an exchange.
    ///
    /// Exactly one must yield. Let that be the side with the smaller node id, or use any other
    /// order that both know, such as who accepted the connection. It drops its exchange, accepts a
    /// new one, and passes it the same hello. The other side ignores this error, and waits.
    #[non_exhaustive]
    CrossedHello {},
    /// Two sketches were sized for differences of different sizes.
    #[non_exhaustive]
    SizeMismatch {
        /// The cells of the sketch whose method was called.
        ours: usize,
        /// Those of the other sketch.
        theirs: usize,
    },
    /// A packet, a gossip message or a saved summary is not as it was written.
    #[non_exhaustive]
    Damaged {
        /// `"packet"`, `"gossip message"` or `"summary"`.
        what: &'static str,
        /// The checksum that it carries.
        checksum: u64,
        /// That of its bytes.
        expected: u64,
    },
    /// A packet or a gossip message was made under another seed. It carries only a tag of that.
    #[non_exhaustive]
    ForeignSeed {
        /// The tag of the sender's seed.
        tag: u32,
        /// That of ours.
        expected: u32,
    },
}

/// The value, or else [`Error::OutOfRange`].
#[inline]
pub(crate) fn check_range(
    field: &'static str,
    value: u64,
    range: RangeInclusive<u64>,
) -> Result<u64, Error> {
    if !range.contains(&value) {
        return Err(Error::OutOfRange { field, value, min: *range.start(), max: *range.end() });
    }
    Ok(value)
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::InvalidRate { rate } => write!(f, "rate {rate:?} must be above 0 and below 1"),
            Self::InvalidConfidence { confidence } => {
                write!(f, "confidence {confidence:?} must be above 0 and below 1")
            }
            Self::BitsOutOfRange { bits, max } => {
                write!(f, "a filter of {bits} bits is outside the limits of 1 to {max}")
            }
            Self::ProbesOutOfRange { probes, max } => {
                write!(f, "a filter with {probes} probes is outside the limits of 1 to {max}")
            }
            Self::InvalidBlockedShape { bits, probes } => write!(
                f,
                "the Blocked layout takes a multiple of {LINE_BITS} bits and 1, 2, 4, 8 or 16 \
                 probes, not {bits} bits and {probes} probes"
            ),
            Self::BudgetTooSmall { bytes, min } => {
                write!(f, "a budget of {bytes} bytes is too small: the least is {min}")
            }
            Self::SeedTooLong { len, max } => {
                write!(f, "a seed of {len} bytes is longer than the limit of {max}")
            }
            Self::PartialDigest { len } => {
                write!(f, "{len} bytes are not a whole number of 32-byte digests")
            }
            Self::NotAFilter { found, expected } => {
                write!(f, "not a filter: starts with {found:02x?} instead of {expected:02x?}")
            }
            Self::UnknownVersion { version, newest } => {
                write!(f, "unknown format version {version}: the newest known is {newest}")
            }
            Self::UnknownLayout { code } => {
                write!(f, "unknown layout {code}: the known ones are 0 to 2")
            }
            Self::InvalidShard { prefix_bits, prefix } => write!(
                f,
                "invalid shard: prefix {prefix} must fit in its {prefix_bits} bits, of at most 32"
            ),
            Self::Truncated { what, len, expected } => {
                write!(f, "the {what} is cut short: {len} bytes where {expected} are needed")
            }
            Self::TrailingBytes { what, len, expected } => {
                write!(f, "trailing bytes: {len} given, but the {what} ends after {expected}")
            }
            Self::PaddingSet { byte, used_bits } => write!(
                f,
                "padding bits are set: the last byte is {byte:#010b}, but only its low \
                 {used_bits} bits are in use"
            ),
            Self::ParamsMismatch { ours, theirs } => {
                write!(f, "the filters' layout, bits and probes differ: {ours:?} and {theirs:?}")
            }
            Self::SeedMismatch { at } => write!(f, "the seeds differ at byte {at}"),
            Self::ShardMismatch { ours, theirs } => {
                write!(
                    f,
                    "the filters' shards (prefix bits, prefix) differ: {ours:?} and {theirs:?}"
                )
            }
            Self::ShardOverfull { prefix, items, max } => write!(
                f,
                "{items} digests start with {prefix:08x}, but a shard's filter holds {max}: \
                 put their random bytes first, or hash them again"
            ),
            Self::OutOfMemory { what, bytes } => {
                write!(f, "no memory for a {what} of {bytes} bytes")
            }
            Self::WrongMagic { what, found, expected } => {
                write!(f, "not a {what}: starts with {found:02x?} instead of {expected:02x?}")
            }
            Self::OutOfRange { field, value, min, max } => {
                write!(f, "{field}: {value} is outside the limits of {min} to {max}")
            }
            Self::WrongChecksum { checksum, expected } => write!(
                f,
                "the message is damaged, repeated or from another exchange: its checksum is \
                 {checksum:016x} instead of {expected:016x}"
            ),
            Self::OutOfTurn { found, awaited } => {
                write!(f, "a message is out of turn: got {found} while awaiting {awaited}")
            }
            Self::ByteLimit { bytes, max } => {
                write!(f, "the exchange would come to {bytes} bytes, over the limit of {max}")
            }
            Self::TooManyTries { max } => {
                write!(f, "the peers did not agree in the limit of {max} tries")
            }
            Self::CrossedHello {} => {
                write!(
                    f,
                    "both sides started at once: one must yield, and accept the other's hello"
                )
            }
            Self::SizeMismatch { ours, theirs } => {
                write!(f, "the sketches' sizes differ: {ours} and {theirs} cells")
            }
            Self::Damaged { what, checksum, expected } => write!(
                f,
                "the {what} is damaged: its checksum is {checksum:x} instead of {expected:x}"
            ),
            Self::ForeignSeed { tag, expected } => write!(
                f,
                "the packet was made under another seed: its tag is {tag:08x}, and ours is \
                 {expected:08x}"
            ),
        }
    }
}

impl core::error::Error for Error {}
