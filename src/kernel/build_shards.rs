//! Building the filters of all shards in one pass.

use core::ptr;

use super::backend::Backend;
use super::dispatch::{Loop, dispatch};
use super::pipeline::{batch_start, for_each_batch};
use super::plan::Plan;
use super::simd::{BATCH, Simd};
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::shard::prefix_of;
use crate::value::storage::Storage;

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
        let mut bits_for = move |digest: &Digest| {
            shards[prefix_of(digest, prefix_bits) as usize].lines_mut()[..len].as_mut_ptr()
        };

        if const { !S::VECTORISED } || digests.len() < BATCH {
            // SAFETY: the plan is made for this length, which is whole lines.
            return digests
                .iter()
                .for_each(|digest| unsafe { plan.insert(digest, bits_for(digest)) });
        }
        simd.enter(
            #[inline(always)]
            move || {
                for_each_batch::<_, _, false, false>(
                    simd,
                    plan,
                    digests,
                    ptr::null(),
                    |_, _| {},
                    #[inline(always)]
                    |marks, batch| {
                        let batch = &digests[batch_start(digests, batch)..][..BATCH];
                        for (lane, digest) in batch.iter().enumerate() {
                            let bits = bits_for(digest);
                            for row in 0..plan.rows() {
                                // SAFETY: the row is filled, by a plan made for these whole lines.
                                unsafe { P::set(simd, P::get(marks, row, lane), bits) };
                            }
                        }
                    },
                );
            },
        );
    }
}
