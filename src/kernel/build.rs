//! The first hot loop: setting the bits of a set.

use super::backend::Backend;
use super::dispatch::{Loop, dispatch};
use super::pipeline::for_each_batch;
use super::plan::Plan;
use super::simd::{BATCH, Simd};
use super::single;
use crate::digest::Digest;
use crate::mapping::Mapping;
use crate::shard::prefix_of;
use crate::storage::Storage;

/// Sets the bits of every digest.
pub(crate) fn build(
    backend: Backend,
    mapping: &Mapping,
    storage: &mut Storage,
    digests: &[Digest],
) {
    let bits = storage.lines_mut();
    if digests.len() < single::FEW {
        return digests.iter().for_each(|digest| single::insert(mapping, bits, digest));
    }
    dispatch(backend, mapping, Build { bits, digests });
}

struct Build<'a> {
    bits: &'a mut [u8],
    digests: &'a [Digest],
}

impl Loop for Build<'_> {
    fn len(&self) -> usize {
        self.bits.len()
    }

    unsafe fn run<S: Simd, P: Plan>(&mut self, simd: S, plan: P) {
        let (bits, digests) = (&raw mut *self.bits, self.digests);
        simd.enter(
            #[inline(always)]
            move || {
                for_each_batch(
                    simd,
                    plan,
                    digests,
                    bits,
                    #[inline(always)]
                    |_, marks| {
                        for row in 0..plan.rows() {
                            for lane in 0..BATCH {
                                // SAFETY: the marks are filled, by a plan made for these bits.
                                unsafe { P::set(simd, marks, row, lane, bits.cast()) };
                            }
                        }
                    },
                );
            },
        );
    }
}

/// Sets the bits of every digest in the shard of its prefix. The shards are of one size, and
/// their number is a power of two.
pub(crate) fn build_shards(
    backend: Backend,
    mapping: &Mapping,
    shards: &mut [Storage],
    digests: &[Digest],
) {
    let len = shards[0].lines().len();
    dispatch(backend, mapping, BuildShards { shards, len, digests });
}

struct BuildShards<'a> {
    shards: &'a mut [Storage],
    len: usize,
    digests: &'a [Digest],
}

impl Loop for BuildShards<'_> {
    fn len(&self) -> usize {
        self.len
    }

    unsafe fn run<S: Simd, P: Plan>(&mut self, simd: S, plan: P) {
        let (shards, len, digests) = (&mut *self.shards, self.len, self.digests);
        let prefix_bits = shards.len().ilog2();
        simd.enter(
            #[inline(always)]
            move || {
                for_each_batch(
                    simd,
                    plan,
                    digests,
                    &[],
                    #[inline(always)]
                    |batch, marks| {
                        for (lane, digest) in
                            digests[batch * BATCH..].iter().take(BATCH).enumerate()
                        {
                            let shard = &mut shards[prefix_of(digest, prefix_bits) as usize];
                            let bits = &mut shard.lines_mut()[..len];
                            for row in 0..plan.rows() {
                                // SAFETY: the marks are filled, by a plan made for this length.
                                unsafe { P::set(simd, marks, row, lane, bits.as_mut_ptr()) };
                            }
                        }
                    },
                );
            },
        );
    }
}
