//! The filters that are compared, behind one interface.

use std::marker::PhantomData;

use distbloom::{Backend, Digest, Filter, FilterRef, Params};
use fastbloom::BloomFilter;
use sha2::{Digest as _, Sha512_256};

use crate::hashes::{Hash64, spread};
use crate::support::{round_seed, with_our_features};

/// The two jobs, from digests and a round number.
pub trait Entrant {
    type Built;
    type Received;

    fn build(&self, round: u64, set: &[Digest]) -> Self::Built;
    fn send(&self, built: Self::Built) -> Self::Received;
    /// Returns the indices of the absent queries, in a buffer that it may keep from call to call.
    fn scan<'a>(
        &self,
        filter: &Self::Received,
        queries: &[Digest],
        out: &'a mut Vec<usize>,
    ) -> &'a [usize];
    fn bits(&self, filter: &Self::Received) -> u64;
}

/// How our public API is called.
#[derive(Clone, Copy, PartialEq)]
pub enum Calls {
    /// `insert_all` and `missing_into`.
    Batched,
    /// `insert_all` and `missing`.
    Allocating,
    /// `insert` and `contains`.
    Single,
    /// As `Batched`, but each scan first copies the filter, which aligns its blocks.
    FromACopy,
}

pub struct Ours(pub Params, pub Backend, pub Calls);

impl Entrant for Ours {
    type Built = Filter;
    type Received = Vec<u8>;

    fn build(&self, round: u64, set: &[Digest]) -> Filter {
        let mut filter = Filter::new(self.0, &round_seed(round)).with_backend(self.1);
        match self.2 {
            Calls::Single => set.iter().for_each(|digest| filter.insert(digest)),
            _ => filter.insert_all(set),
        }
        filter
    }

    fn send(&self, built: Filter) -> Vec<u8> {
        built.to_bytes()
    }

    /// Unlike the peers, we pay for opening the encoded filter at every scan.
    fn scan<'a>(
        &self,
        encoded: &Vec<u8>,
        queries: &[Digest],
        out: &'a mut Vec<usize>,
    ) -> &'a [usize] {
        let filter = FilterRef::from_bytes(encoded).unwrap().with_backend(self.1);
        match self.2 {
            Calls::Batched => filter.missing_into(queries, out),
            Calls::FromACopy => {
                Filter::from_bytes(encoded).unwrap().with_backend(self.1).missing_into(queries, out)
            }
            Calls::Allocating => *out = filter.missing(queries),
            Calls::Single => return collect_absent(queries, out, |digest| filter.contains(digest)),
        }
        out
    }

    fn bits(&self, _: &Vec<u8>) -> u64 {
        self.0.bits()
    }
}

/// Collects without a branch on the answer.
#[inline(always)]
pub fn collect_absent<'a>(
    queries: &[Digest],
    out: &'a mut Vec<usize>,
    contains: impl Fn(&Digest) -> bool,
) -> &'a [usize] {
    out.resize(queries.len(), 0);
    let (out, mut len) = (&mut out[..], 0);
    for (index, query) in queries.iter().enumerate() {
        out[len] = index;
        len += usize::from(!contains(query));
    }
    &out[..len]
}

/// A filter that takes one element at a time.
pub trait Peer {
    type Filter;

    fn empty(&self, round: u64) -> Self::Filter;
    fn insert(filter: &mut Self::Filter, digest: &Digest);
    fn contains(filter: &Self::Filter, digest: &Digest) -> bool;
    fn size(filter: &Self::Filter) -> usize;
}

impl<P: Peer> Entrant for P {
    type Built = P::Filter;
    type Received = P::Filter;

    #[inline(always)]
    fn build(&self, round: u64, set: &[Digest]) -> P::Filter {
        let mut filter = self.empty(round);
        for digest in set {
            P::insert(&mut filter, digest);
        }
        filter
    }

    fn send(&self, built: P::Filter) -> P::Filter {
        built
    }

    #[inline(always)]
    fn scan<'a>(
        &self,
        filter: &P::Filter,
        queries: &[Digest],
        out: &'a mut Vec<usize>,
    ) -> &'a [usize] {
        collect_absent(
            queries,
            out,
            #[inline(always)]
            |digest| P::contains(filter, digest),
        )
    }

    fn bits(&self, filter: &P::Filter) -> u64 {
        P::size(filter) as u64
    }
}

/// A peer whose scan gathers 64 answers in a register, so that no store's address waits for a
/// probe. That can double sbbf's speed. The other peers gain nothing from it.
pub struct Masked<P>(pub P);

impl<P: Peer> Entrant for Masked<P> {
    type Built = P::Filter;
    type Received = P::Filter;

    #[inline(always)]
    fn build(&self, round: u64, set: &[Digest]) -> P::Filter {
        self.0.build(round, set)
    }

    fn send(&self, built: P::Filter) -> P::Filter {
        built
    }

    #[inline(always)]
    fn scan<'a>(
        &self,
        filter: &P::Filter,
        queries: &[Digest],
        out: &'a mut Vec<usize>,
    ) -> &'a [usize] {
        out.resize(queries.len(), 0);
        let (out, mut len) = (&mut out[..], 0);
        for (first, batch) in (0..).step_by(64).zip(queries.chunks(64)) {
            let mut absent = 0_u64;
            for query in batch {
                absent = absent << 1 | u64::from(!P::contains(filter, query));
            }
            absent = absent.reverse_bits() >> (64 - batch.len());
            while absent != 0 {
                out[len] = first + absent.trailing_zeros() as usize;
                (len, absent) = (len + 1, absent & (absent - 1));
            }
        }
        &out[..len]
    }

    fn bits(&self, filter: &P::Filter) -> u64 {
        self.0.bits(filter)
    }
}

/// A rival whose loops are compiled with our backend's features, and not for the baseline.
pub struct Native<E>(pub E);

impl<E: Entrant> Entrant for Native<E> {
    type Built = E::Built;
    type Received = E::Received;

    fn build(&self, round: u64, set: &[Digest]) -> E::Built {
        with_our_features(
            #[inline(always)]
            move || self.0.build(round, set),
        )
    }

    fn send(&self, built: E::Built) -> E::Received {
        self.0.send(built)
    }

    fn scan<'a>(
        &self,
        filter: &E::Received,
        queries: &[Digest],
        out: &'a mut Vec<usize>,
    ) -> &'a [usize] {
        with_our_features(
            #[inline(always)]
            move || self.0.scan(filter, queries, out),
        )
    }

    fn bits(&self, filter: &E::Received) -> u64 {
        self.0.bits(filter)
    }
}

/// fastbloom with our m (which it rounds up to 64) and k.
pub struct Fastbloom<H>(pub Params, pub PhantomData<H>);

impl<H: Hash64> Peer for Fastbloom<H> {
    type Filter = (BloomFilter, u64);

    fn empty(&self, round: u64) -> Self::Filter {
        (BloomFilter::with_num_bits(self.0.bits() as usize).hashes(self.0.probes()), spread(round))
    }

    #[inline(always)]
    fn insert((filter, seed): &mut Self::Filter, digest: &Digest) {
        filter.insert_hash(H::hash(*seed, digest));
    }

    #[inline(always)]
    fn contains((filter, seed): &Self::Filter, digest: &Digest) -> bool {
        filter.contains_hash(H::hash(*seed, digest))
    }

    fn size((filter, _): &Self::Filter) -> usize {
        filter.num_bits()
    }
}

/// fastbloom with its own hasher, SipHash-1-3.
pub struct StockFastbloom(pub Params);

impl Peer for StockFastbloom {
    type Filter = BloomFilter;

    fn empty(&self, round: u64) -> BloomFilter {
        BloomFilter::with_num_bits(self.0.bits() as usize)
            .seed(&round.into())
            .hashes(self.0.probes())
    }

    #[inline(always)]
    fn insert(filter: &mut BloomFilter, digest: &Digest) {
        filter.insert(digest);
    }

    #[inline(always)]
    fn contains(filter: &BloomFilter, digest: &Digest) -> bool {
        filter.contains(digest)
    }

    fn size(filter: &BloomFilter) -> usize {
        filter.num_bits()
    }
}

/// sbbf-rs-safe with 10.5 bits for each of this many elements.
pub struct Sbbf<H>(pub usize, pub PhantomData<H>);

impl<H: Hash64> Peer for Sbbf<H> {
    type Filter = (sbbf_rs_safe::Filter, u64);

    fn empty(&self, round: u64) -> Self::Filter {
        (sbbf_rs_safe::Filter::new(21, self.0 / 2), spread(round))
    }

    #[inline(always)]
    fn insert((filter, seed): &mut Self::Filter, digest: &Digest) {
        filter.insert_hash(H::hash(*seed, digest));
    }

    #[inline(always)]
    fn contains((filter, seed): &Self::Filter, digest: &Digest) -> bool {
        filter.contains_hash(H::hash(*seed, digest))
    }

    fn size((filter, _): &Self::Filter) -> usize {
        filter.as_bytes().len() * 8
    }
}

/// A plain loop with `%`. It XORs seed hashes in, as `Paper` does, or with `REHASH` it hashes the
/// element again for each probe, as the paper's baseline does. A scan with `EARLY_EXIT` stops at
/// the first clear bit.
pub struct PlainLoop<const REHASH: bool, const EARLY_EXIT: bool>(pub Params);

pub struct PlainFilter {
    bytes: Vec<u8>,
    bits: u64,
    seed_hashes: Vec<u64>,
}

fn leading(bytes: &[u8]) -> u64 {
    u64::from_be_bytes(bytes.as_chunks().0[0])
}

impl<const REHASH: bool, const EARLY_EXIT: bool> PlainLoop<REHASH, EARLY_EXIT> {
    #[inline(always)]
    fn position(digest: &Digest, hash: u64, bits: u64) -> u64 {
        if REHASH {
            leading(
                &Sha512_256::new_with_prefix(digest).chain_update(hash.to_le_bytes()).finalize(),
            ) % bits
        } else {
            (leading(digest) ^ hash) % bits
        }
    }
}

impl<const REHASH: bool, const EARLY_EXIT: bool> Peer for PlainLoop<REHASH, EARLY_EXIT> {
    type Filter = PlainFilter;

    fn empty(&self, round: u64) -> PlainFilter {
        let seeded = Sha512_256::new_with_prefix(round_seed(round).as_bytes());
        let hash = |probe| leading(&seeded.clone().chain_update([probe as u8]).finalize());
        let (bits, seed_hashes) = (self.0.bits(), (0..self.0.probes()).map(hash).collect());
        PlainFilter { bytes: vec![0; bits.div_ceil(8) as usize], bits, seed_hashes }
    }

    #[inline(always)]
    fn insert(filter: &mut PlainFilter, digest: &Digest) {
        let (bytes, bits) = (&mut filter.bytes[..], filter.bits);
        for &hash in &filter.seed_hashes {
            let position = Self::position(digest, hash, bits);
            bytes[(position / 8) as usize] |= 1 << (position % 8);
        }
    }

    #[inline(always)]
    fn contains(filter: &PlainFilter, digest: &Digest) -> bool {
        let positions = filter.seed_hashes.iter().map(|&h| Self::position(digest, h, filter.bits));
        let mut answers = positions.map(|at| filter.bytes[(at / 8) as usize] >> (at % 8) & 1 == 1);
        if EARLY_EXIT { answers.all(|set| set) } else { answers.fold(true, |all, set| all & set) }
    }

    fn size(filter: &PlainFilter) -> usize {
        filter.bits as usize
    }
}
