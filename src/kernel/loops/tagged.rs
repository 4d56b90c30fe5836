//! A cache line of tagged values, and picking those with certain tags out of many such lines.

use core::mem::{MaybeUninit, transmute};
use core::ops::RangeInclusive;
use core::{iter, slice};

use bytemuck::must_cast as cast;

use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::bytes::{bytes_within, equal_bytes};
use crate::kernel::isa::simd::{BATCH, Mask, Simd};
use crate::kernel::parts::run::RUN;

/// The values in a line.
const SLOTS: usize = 12;

/// A cache line of a live set's index: values, each with a tag of one byte.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct Bucket {
    /// The tags, and then four bytes for [`passed`](Self::passed).
    head: [u8; 16],
    values: [u32; SLOTS],
}

impl Bucket {
    /// The tag of a slot that has no value.
    pub(crate) const FREE: u8 = 0;

    #[inline(always)]
    pub(crate) fn slots_with(&self, tag: u8) -> impl Iterator<Item = usize> + use<> {
        let mut slots = equal_bytes(&self.head, tag) % (1 << SLOTS);
        iter::from_fn(move || {
            let slot = (slots != 0).then(|| slots.trailing_zeros() as usize)?;
            slots &= slots - 1;
            Some(slot)
        })
    }

    #[inline(always)]
    pub(crate) fn value(&self, slot: usize) -> u32 {
        self.values[slot]
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, slot: usize, tag: u8, value: u32) {
        (self.head[slot], self.values[slot]) = (tag, value);
    }

    #[inline(always)]
    pub(crate) fn set_value(&mut self, slot: usize, value: u32) {
        self.values[slot] = value;
    }

    /// Frees a slot, and returns its value.
    #[inline(always)]
    pub(crate) fn take(&mut self, slot: usize) -> u32 {
        self.head[slot] = Self::FREE;
        self.values[slot]
    }

    /// The number of entries that found it full and went on.
    #[inline(always)]
    pub(crate) fn passed(&self) -> u32 {
        u32::from_ne_bytes(self.head.as_chunks().0[SLOTS / 4])
    }

    #[inline(always)]
    pub(crate) fn set_passed(&mut self, passed: u32) {
        self.head.as_chunks_mut().0[SLOTS / 4] = passed.to_ne_bytes();
    }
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
        lines: &[Bucket],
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
    lines: &[Bucket],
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
                    let lanes = unsafe { transmute::<Bucket, [u32; BATCH]>(*line) };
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
    lines: &[Bucket],
    tags: &RangeInclusive<u8>,
    out: &mut [MaybeUninit<u32>; RUN + BATCH],
    write: impl Fn(&Bucket, Mask, &mut [MaybeUninit<u32>]),
) -> (usize, usize) {
    let (least, most, mut len, mut read) = (*tags.start(), *tags.end(), 0, 0);
    while read < lines.len() && len <= RUN - SLOTS {
        let slots = (bytes_within(&lines[read].head, least, most) % (1 << SLOTS)) as Mask;
        write(&lines[read], slots, &mut out[len..][..BATCH]);
        (len, read) = (len + slots.count_ones() as usize, read + 1);
    }
    (len, read)
}
