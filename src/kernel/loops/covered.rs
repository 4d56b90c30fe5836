//! Picking out the digests of a shard, wherever they are or from the front.

use core::mem::MaybeUninit;
use core::slice;

use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::schedule::Schedule;
use crate::kernel::isa::simd::{BATCH, Batch, Mask, Simd, lane_numbers};
use crate::kernel::parts::batches::{prefetch_after, prefetch_beyond_stretch};
use crate::value::digest::Digest;
use crate::value::shard::Shard;

/// Room for the indices of up to `LEN` digests.
pub(crate) struct Covered<const LEN: usize>([MaybeUninit<u32>; LEN]);

impl<const LEN: usize> Covered<LEN> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; _])
    }

    /// The indices, ascending, of the digests that the shard covers.
    pub(crate) fn find(&mut self, backend: Backend, shard: Shard, digests: &[Digest]) -> &[u32] {
        let out = &mut self.0[..digests.len()];
        let (read, mut len) = with_simd!(
            backend,
            |simd| in_batches(simd, backend.schedule, shard, digests, out),
            || (0, 0)
        );
        for (index, digest) in digests.iter().enumerate().skip(read) {
            out[len].write(index as u32);
            len += usize::from(shard.covers(digest));
        }
        // SAFETY: that many indices were just written.
        unsafe { slice::from_raw_parts(out.as_ptr().cast(), len) }
    }
}

/// Returns the numbers of digests read and of indices written.
fn in_batches<S: Simd>(
    simd: S,
    schedule: Schedule,
    shard: Shard,
    digests: &[Digest],
    out: &mut [MaybeUninit<u32>],
) -> (usize, usize) {
    simd.enter(
        #[inline(always)]
        move || {
            let (batches, mut indices, mut len) = (digests.as_chunks().0, lane_numbers::<S>(), 0);
            for batch in batches {
                prefetch_after(batch, schedule.input());
                let covered = !strays(simd, shard, batch);
                simd.compress(indices, covered, &mut out[len..][..BATCH]);
                indices = simd.add(indices, simd.splat(BATCH as u32));
                len += covered.count_ones() as usize;
            }
            (batches.len() * BATCH, len)
        },
    )
}

/// How many digests at the front a shard covers.
pub(crate) fn stretch_len(backend: Backend, shard: Shard, digests: &[Digest]) -> usize {
    let batches: &[Batch] = digests.as_chunks().0;
    let len = BATCH * with_simd!(backend, |simd| covered_batches(simd, shard, batches), || 0);
    len + digests[len..].iter().take_while(|digest| shard.covers(digest)).count()
}

fn covered_batches<S: Simd>(simd: S, shard: Shard, batches: &[Batch]) -> usize {
    simd.enter(
        #[inline(always)]
        move || {
            let mut len = 0;
            while len < batches.len() && strays(simd, shard, &batches[len]) == 0 {
                prefetch_beyond_stretch(batches, len);
                len += 1;
            }
            len
        },
    )
}

/// The digests of a batch that a shard does not cover.
#[inline(always)]
fn strays<S: Simd>(simd: S, shard: Shard, batch: &Batch) -> Mask {
    let to_top = |bits: u32| (u64::from(bits) << (32 - shard.prefix_bits())) as u32;
    let differing = simd.xor(simd.leading(batch)[1], simd.splat(to_top(shard.prefix())));
    simd.nonzero(simd.and(differing, simd.splat(to_top(u32::MAX))))
}
