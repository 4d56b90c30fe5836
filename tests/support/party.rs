//! One side of an exchange, of either kind, so that a test can hold both to the same rules.

use std::collections::BTreeSet;

use distbloom::{Digest, Error, Exchange, LiveSet, Reconciler, Seed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Fixed,
    Live,
}

pub const KINDS: [Kind; 2] = [Kind::Fixed, Kind::Live];

#[expect(clippy::large_enum_variant, reason = "there are only two at a time")]
pub enum Party<'a> {
    Fixed(Reconciler<'a>),
    Live(Exchange, LiveSet, &'a [Digest]),
}

pub fn live_set(digests: &[Digest], seed: &Seed) -> LiveSet {
    let mut set = LiveSet::new(seed);
    set.extend(digests);
    set
}

impl<'a> Party<'a> {
    pub fn start(kind: Kind, digests: &'a [Digest], seed: &Seed) -> (Self, Vec<u8>) {
        Self::start_under(kind, digests, seed, seed)
    }

    /// A live set gets the first seed, and the exchange the second.
    pub fn start_under(
        kind: Kind,
        digests: &'a [Digest],
        own: &Seed,
        seed: &Seed,
    ) -> (Self, Vec<u8>) {
        if kind == Kind::Fixed {
            let (reconciler, hello) = Reconciler::start(digests, seed);
            return (Self::Fixed(reconciler), hello);
        }
        let set = live_set(digests, own);
        let (exchange, hello) = Exchange::start(&set, seed);
        (Self::Live(exchange, set, digests), hello)
    }

    /// A live set gets this seed.
    pub fn accept(kind: Kind, digests: &'a [Digest], seed: &Seed) -> Self {
        match kind {
            Kind::Fixed => Self::Fixed(Reconciler::accept(digests)),
            Kind::Live => Self::Live(Exchange::accept(), live_set(digests, seed), digests),
        }
    }

    /// The side whose turn it is, once it has had its share of these messages.
    pub fn before(kind: Kind, sets: [&'a [Digest]; 2], seed: &Seed, messages: &[Vec<u8>]) -> Self {
        let mut side = match messages.len() % 2 {
            0 => Self::accept(kind, sets[1], seed),
            _ => Self::start(kind, sets[0], seed).0,
        };
        let own = messages[messages.len() % 2..].iter().step_by(2);
        own.for_each(|message| _ = side.receive(message).unwrap());
        side
    }

    pub fn set_byte_limit(&mut self, max_bytes: usize) {
        match self {
            Self::Fixed(reconciler) => reconciler.set_byte_limit(max_bytes),
            Self::Live(exchange, ..) => exchange.set_byte_limit(max_bytes),
        }
    }

    pub fn receive(&mut self, message: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        match self {
            Self::Fixed(reconciler) => reconciler.receive(message),
            Self::Live(exchange, set, _) => exchange.receive(set, message),
        }
    }

    /// As indices of the digests that it was given.
    pub fn missing(&self) -> Option<Vec<usize>> {
        match self {
            Self::Fixed(reconciler) => reconciler.missing().map(<[_]>::to_vec),
            Self::Live(exchange, set, digests) => {
                let missing = exchange.missing()?;
                let distinct = BTreeSet::from_iter(missing);
                assert!(distinct.len() == missing.len() && missing.iter().all(|d| set.contains(d)));
                Some((0..digests.len()).filter(|&i| distinct.contains(&digests[i])).collect())
            }
        }
    }
}
