//! The three ways to place an element's bits.

/// How a digest and a seed become bit positions.
///
/// Each mapping is part of the wire format: it is the same on every CPU and in every release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// Bits anywhere in the filter. It needs the fewest bytes for a rate, and is the one to
    /// start with.
    ///
    /// Takes any number of bits and 1 to 64 probes.
    Classic,

    /// All of an element's bits in one 64-byte line. The fastest layout at rates of 10% and
    /// below, for about 10% more bytes than [`Classic`](Self::Classic) at a rate of 1%.
    ///
    /// Takes a multiple of 512 bits and 1, 2, 4, 8 or 16 probes.
    Blocked,

    /// The mapping of the paper's Go library, bit for bit: the first 8 bytes of the digest,
    /// XOR a seed hash, modulo the number of bits. Use it to talk to that library.
    ///
    /// Takes any number of bits and 1 to 64 probes.
    ///
    /// # Unsafe sizes
    ///
    /// **Give this layout an odd number of bits.** XOR does not mix: digests that agree in
    /// their low bits still agree there under every seed, and an even modulus keeps those bits.
    ///
    /// - With a power of two, digests that collide under one seed collide under all. Some
    ///   elements stay hidden for ever, and all the probes are worth about one.
    /// - With any other even size the rate is above the predicted one, and more so for each
    ///   factor of two.
    ///
    /// [`Params::for_rate`](crate::Params::for_rate) and
    /// [`Params::for_bytes`](crate::Params::for_bytes) avoid these sizes.
    /// [`Params::paper`](crate::Params::paper) and [`Params::new`](crate::Params::new) do not.
    ///
    /// Digests must be uniformly random in their first 8 bytes. Two that share those bytes hide
    /// each other at any size and under any seed.
    Paper,
}

/// Bits in a cache line, the unit in which a `Blocked` filter grows.
pub(crate) const LINE_BITS: u64 = 512;

/// Bits in a word. A `Blocked` element sets one bit in each word of its block.
pub(crate) const WORD_BITS: u64 = 32;

impl Layout {
    /// The number that stands for this layout in stored data.
    pub(crate) fn code(self) -> u8 {
        match self {
            Self::Classic => 0,
            Self::Blocked => 1,
            Self::Paper => 2,
        }
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        [Self::Classic, Self::Blocked, Self::Paper].into_iter().find(|layout| layout.code() == code)
    }

    /// A filter's size is a multiple of this many bits.
    pub(crate) fn bit_step(self) -> u64 {
        if self == Self::Blocked { LINE_BITS } else { 1 }
    }

    /// Whether the layout can use `probes`, which is already known to be within the limit.
    pub(crate) fn allows_probes(self, probes: u32) -> bool {
        self != Self::Blocked || matches!(probes, 1 | 2 | 4 | 8 | 16)
    }

    /// The allowed numbers of probes below this one, falling.
    pub(crate) fn probes_below(self, probes: u32) -> impl Iterator<Item = u32> {
        (1..probes).rev().filter(move |&probes| self.allows_probes(probes))
    }

    /// Whether a new seed gives an independent mapping at this size.
    pub(crate) fn remaps_at(self, bits: u64) -> bool {
        self != Self::Paper || bits % 2 == 1
    }
}
