//! Picking the values that have certain tags out of many cache lines.

use core::mem::{MaybeUninit, transmute};
use core::ops::RangeInclusive;
use core::slice;

use bytemuck::must_cast as cast;

use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::bytes::bytes_within;
use crate::kernel::isa::simd::{BATCH, Mask, Simd};
use crate::kernel::parts::run::RUN;

/// The values in a line.
pub(crate) const SLOTS: usize = 12;

/// A cache line of values, each with a tag of one byte.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct Tagged {
    /// The tags, and then four bytes for the owner's own use.
    pub(crate) head: [u8; 16],
    pub(crate) values: [u32; SLOTS],
}

/// Room for up to a [`RUN`] of values.
pub(crate) struct Picked([MaybeUninit<u32>; RUN + BATCH]);

impl Picked {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; _])
    }

    /// The values with one of the tags, from as many lines as are sure to fit, and the number of
    /// those lines.
    pub(crate) fn pick(
        &mut self,
        backend: Backend,
        lines: &[Tagged],
        tags: RangeInclusive<u8>,
    ) -> (&[u32], usize) {
        let out = &mut self.0;
        let (len, read) = with_simd!(backend, |simd| by_lines(simd, lines, &tags, out), || {
            fill(lines, &tags, out, |line, slots, out| {
                let mut len = 0;
                for (slot, &value) in line.values.iter().enumerate() {
                    out[len].write(value);
                    len += usize::from(slots >> slot & 1);
                }
            })
        });
        // SAFETY: that many values were just written.
        (unsafe { slice::from_raw_parts(out.as_ptr().cast(), len) }, read)
    }
}

/// A line is as wide as a batch, so one vector holds it, with the head in the first lanes.
fn by_lines<S: Simd>(
    simd: S,
    lines: &[Tagged],
    tags: &RangeInclusive<u8>,
    out: &mut [MaybeUninit<u32>; RUN + BATCH],
) -> (usize, usize) {
    simd.enter(
        #[inline(always)]
        move || {
            fill(
                lines,
                tags,
                out,
                #[inline(always)]
                |line, slots, out| {
                    // SAFETY: a line has no padding, and any four of its bytes are a `u32`.
                    let lanes = unsafe { transmute::<Tagged, [u32; BATCH]>(*line) };
                    simd.compress(cast(lanes), slots << (BATCH - SLOTS), out);
                },
            )
        },
    )
}

/// `write` must put the values of a line's slots at the front of its room. Returns the numbers of
/// values written and of lines read.
#[inline(always)]
fn fill(
    lines: &[Tagged],
    tags: &RangeInclusive<u8>,
    out: &mut [MaybeUninit<u32>; RUN + BATCH],
    write: impl Fn(&Tagged, Mask, &mut [MaybeUninit<u32>]),
) -> (usize, usize) {
    let (least, most, mut len, mut read) = (*tags.start(), *tags.end(), 0, 0);
    while read < lines.len() && len <= RUN - SLOTS {
        let slots = (bytes_within(&lines[read].head, least, most) % (1 << SLOTS)) as Mask;
        write(&lines[read], slots, &mut out[len..][..BATCH]);
        (len, read) = (len + slots.count_ones() as usize, read + 1);
    }
    (len, read)
}
