//! The loops of exact reconciliation: hashing digests, adding ids to a table, and sifting them.

use core::convert::identity;
use core::hint::black_box;
use core::mem::MaybeUninit;
use core::ops::Range;

use bytemuck::{must_cast as cast, must_cast_ref as cast_ref};

use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::schedule::Schedule;
use crate::kernel::isa::simd::{BATCH, Mask, Simd};
use crate::kernel::parts::batches::prefetch_after;
use crate::kernel::parts::draws::{Halves, draw, warm_up};
use crate::kernel::parts::run::RUN;
use crate::mapping::ids::{self, IdKeys, LEAVES, PARTS, Placed, Sum, join, leaf_of, low_bits};
use crate::value::digest::Digest;

const BATCHES: usize = RUN / BATCH;

/// The 64-bit hashes of a run of digests, as lanes hold them: low halves, and high halves.
///
/// After the last one come zeros, up to a whole batch. An id of zero adds nothing to a table.
#[repr(align(64))]
pub(crate) struct Hashes {
    halves: [[u32; RUN]; 2],
    /// Each digest's term of the check. Only a [`Checked`] reads them.
    terms: [[u32; RUN]; 2],
    len: usize,
}

/// Hashes that were just filled together with their terms.
pub(crate) struct Checked<'a> {
    hashes: &'a mut Hashes,
    /// The sum of the terms.
    check: Sum,
}

impl Checked<'_> {
    #[inline(always)]
    pub(crate) fn hashes(&self) -> &Hashes {
        self.hashes
    }

    #[inline(always)]
    pub(super) fn term(&self, place: usize) -> Sum {
        Sum([self.hashes.terms[0][place], self.hashes.terms[1][place]])
    }

    /// Keeps only the hashes in these leaves, in any order, and returns the sum of their terms.
    pub(crate) fn keep_within(self, leaves: &Range<usize>) -> Sum {
        if leaves.len() == LEAVES {
            return self.check;
        }
        // Few are outside, so those are replaced by the last, and their terms taken back.
        let (mut len, mut check) = (self.hashes.len, self.check);
        for place in (0..len.min(RUN)).rev() {
            if leaf_of(self.hashes.halves[0][place]).wrapping_sub(leaves.start) >= leaves.len() {
                (len, check) = (len - 1, check - self.term(place));
                self.hashes.set(place, self.hashes.id(len, u64::BITS));
            }
        }
        self.hashes.end_at(len);
        check
    }
}

impl Hashes {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { halves: [[0; _]; _], terms: [[0; _]; _], len: 0 }
    }

    #[inline]
    pub(crate) fn lows(&self) -> &[u32] {
        &self.halves[0][..self.len]
    }

    #[inline]
    pub(crate) fn id(&self, place: usize, id_bits: u32) -> u64 {
        join([self.halves[0][place], self.halves[1][place]]) & low_bits(id_bits)
    }

    #[inline]
    pub(crate) fn set(&mut self, place: usize, hash: u64) {
        (self.halves[0][place], self.halves[1][place]) = (hash as u32, (hash >> 32) as u32);
    }

    /// Hashes up to [`RUN`] digests, and adds their terms to the check if there is one.
    pub(crate) fn fill(
        &mut self,
        backend: Backend,
        keys: &IdKeys,
        run: &[Digest],
        mut check: Option<&mut Sum>,
    ) {
        let done = with_simd!(
            backend,
            |simd| self.fill_batches(simd, backend.schedule, keys, run, check.as_deref_mut()),
            || 0
        );
        for (place, digest) in run.iter().enumerate().skip(done) {
            let (hash, term) = ids::hash(keys, digest);
            self.set(place, hash);
            if let Some(check) = &mut check {
                **check += term;
                [self.terms[0][place], self.terms[1][place]] = term.0;
            }
        }
        self.end_at(run.len());
    }

    /// [`fill`](Self::fill) that keeps each digest's term too.
    #[inline]
    pub(crate) fn fill_checked(
        &mut self,
        backend: Backend,
        keys: &IdKeys,
        run: &[Digest],
    ) -> Checked<'_> {
        let mut check = Sum::default();
        self.fill(backend, keys, run, Some(&mut check));
        Checked { hashes: self, check }
    }

    /// Adds each id to the count of its leaf.
    pub(crate) fn count_into(&self, counts: &mut [u16; LEAVES]) {
        for &low in self.lows() {
            counts[leaf_of(low)] = counts[leaf_of(low)].wrapping_add(1);
        }
    }

    /// Adds each id to its cells, and returns the guard of them all.
    pub(crate) fn add_to(&self, backend: Backend, cells: &mut [u64], id_bits: u32) -> Sum {
        assert!(cells.len() >= PARTS && u32::try_from(cells.len()).is_ok());
        with_simd!(backend, |simd| self.add_batches(simd, cells, id_bits), || {
            (0..self.len).fold(Sum::default(), |guard, place| {
                let id = self.id(place, id_bits);
                let placed = Placed::new(id);
                placed.add(cells, id);
                guard + placed.term
            })
        })
    }

    /// A bit for each hash whose low bits name a set bit of the sieve, and any for the lanes after
    /// the last. The sieve's length is a power of two, of at most 2^32 bits.
    pub(crate) fn sift(&self, backend: Backend, sieve: &[u8]) -> [Mask; BATCHES] {
        let (mut passed, last_bit) = ([0; _], (sieve.len() as u64 * 8 - 1) as u32);
        assert!(sieve.len().is_power_of_two());
        with_simd!(backend, |simd| self.sift_batches(simd, sieve, last_bit, &mut passed), || {
            for (place, position) in self.lows().iter().map(|low| low & last_bit).enumerate() {
                let bit = sieve[position as usize / 8] >> (position % 8) & 1;
                passed[place / BATCH] |= Mask::from(bit) << (place % BATCH);
            }
        });
        passed
    }

    fn end_at(&mut self, len: usize) {
        self.len = len;
        (len..len.next_multiple_of(BATCH)).for_each(|place| self.set(place, 0));
    }

    #[inline(always)]
    pub(super) fn batches(&self) -> impl Iterator<Item = (&[u32; BATCH], &[u32; BATCH])> {
        let len = self.len.div_ceil(BATCH);
        self.halves[0].as_chunks().0[..len].iter().zip(self.halves[1].as_chunks().0)
    }

    /// [`ids::hash`] for the whole batches. Returns the number of digests in those.
    fn fill_batches<S: Simd>(
        &mut self,
        simd: S,
        schedule: Schedule,
        keys: &IdKeys,
        run: &[Digest],
        check: Option<&mut Sum>,
    ) -> usize {
        let Self { halves: [low, high], terms, .. } = self;
        simd.enter(
            #[inline(always)]
            move || {
                // This aligns the stack. The loop spills, and is a fifth slower if it is not.
                black_box(&mut MaybeUninit::<S::Vector>::uninit());
                let (keys, batches, mut sums) =
                    (*keys, run.as_chunks::<BATCH>().0, [simd.splat(0); 2]);
                let (checks, mut next) = (check.is_some(), [[simd.splat(0); 2]; 3]);
                let (low, high) = (low.as_chunks_mut::<BATCH>().0, high.as_chunks_mut::<BATCH>().0);
                // Each turn folds a batch, and mixes the one before. Or it folds a batch for one key
                // at a time, as it mixes it.
                let lag = usize::from(!S::SPARES_COPIES);
                for turn in 0..batches.len() + lag {
                    let folded = next;
                    if let Some(batch) = batches.get(turn) {
                        prefetch_after(batch, schedule.input());
                        if const { !S::SPARES_COPIES } {
                            (next[0], next[1]) =
                                (simd.fold(batch, &keys[0]), simd.fold(batch, &keys[1]));
                            if checks {
                                next[2] = simd.fold(batch, &keys[2]);
                            }
                        }
                    }
                    let Some(batch) = turn.checked_sub(lag) else { continue };
                    let fold = identity(
                        #[inline(always)]
                        |key: usize| {
                            if const { S::SPARES_COPIES } {
                                // Loading the digests again is cheaper than spilling them.
                                return simd.fold(black_box(&batches[batch]), &keys[key]);
                            }
                            folded[key]
                        },
                    );
                    let (first, second) = (mix(simd, fold(0)), fold(1));
                    low[batch] = cast(simd.xor(first[0], second[0]));
                    high[batch] = cast(simd.xor(first[1], second[1]));
                    if checks {
                        let third = mix(simd, fold(2));
                        let term = [simd.xor(first[0], third[0]), simd.xor(first[1], third[1])];
                        sums = [simd.add(sums[0], term[0]), simd.add(sums[1], term[1])];
                        terms[0].as_chunks_mut::<BATCH>().0[batch] = cast(term[0]);
                        terms[1].as_chunks_mut::<BATCH>().0[batch] = cast(term[1]);
                    }
                }
                if let Some(check) = check {
                    *check += total::<S>(&sums);
                }
                batches.len() * BATCH
            },
        )
    }

    /// [`Placed`] in lanes. All batches take each step together, so that none waits for its last.
    fn add_batches<S: Simd>(&self, simd: S, cells: &mut [u64], id_bits: u32) -> Sum {
        let (part_len, id_mask) = (cells.len() / PARTS, low_bits(id_bits));
        simd.enter(
            #[inline(always)]
            move || {
                let (zero, len) = (simd.splat(0), self.len.div_ceil(BATCH));
                let (mut streams, mut places, mut guard) =
                    ([[zero; 2]; BATCHES], [[zero; PARTS]; BATCHES], [zero; 2]);
                for (stream, (low, high)) in streams.iter_mut().zip(self.batches()) {
                    *stream =
                        [cast(*low), simd.and(cast(*high), simd.splat((id_mask >> 32) as u32))];
                }
                for half in [0, 2] {
                    for (places, stream) in places.iter_mut().zip(&mut streams[..len]) {
                        for (part, places) in places.iter_mut().enumerate().skip(half).take(2) {
                            let place = simd.mul_high(draw(simd, stream), part_len as u32);
                            *places = simd.add(place, simd.splat((part * part_len) as u32));
                        }
                    }
                }
                for ((places, stream), (low, high)) in
                    places.iter().zip(&mut streams).zip(self.batches())
                {
                    guard = [
                        simd.add(guard[0], draw(simd, stream)),
                        simd.add(guard[1], draw(simd, stream)),
                    ];
                    for lane in 0..BATCH {
                        let id = join([S::lane(low, lane), S::lane(high, lane)]) & id_mask;
                        for places in places {
                            // SAFETY: a place is within its part, and the parts are within the
                            // cells.
                            let cell =
                                unsafe { cells.get_unchecked_mut(S::lane(places, lane) as usize) };
                            *cell = cell.wrapping_add(id);
                        }
                    }
                }
                total::<S>(&guard)
            },
        )
    }

    fn sift_batches<S: Simd>(&self, simd: S, sieve: &[u8], last_bit: u32, passed: &mut [Mask]) {
        simd.enter(
            #[inline(always)]
            move || {
                let mut offsets = [simd.splat(0); BATCHES];
                for (offsets, (low, _)) in offsets.iter_mut().zip(self.batches()) {
                    *offsets = simd.shr(simd.and(cast(*low), simd.splat(last_bit)), 3);
                }
                for ((passed, offsets), (low, _)) in
                    passed.iter_mut().zip(&offsets).zip(self.batches())
                {
                    // SAFETY: no offset is beyond that of the sieve's last bit.
                    *passed = !unsafe {
                        simd.bits_lack(sieve.as_ptr(), offsets, &simd.marks(cast(*low)))
                    };
                }
            },
        );
    }
}

#[cfg_attr(optimised, inline(always))]
fn mix<S: Simd>(simd: S, mut stream: Halves<S>) -> Halves<S> {
    warm_up(simd, &mut stream);
    [draw(simd, &mut stream), draw(simd, &mut stream)]
}

#[inline(always)]
fn total<S: Simd>(lanes: &Halves<S>) -> Sum {
    let [low, high]: &[[u32; BATCH]; 2] = cast_ref(lanes);
    low.iter().zip(high).fold(Sum::default(), |sum, (&low, &high)| sum + Sum([low, high]))
}
