//! Picks the instruction set and the plans for a call, and runs a loop on them.

use super::backend::{Backend, Task};
use super::plan::blocked::Blocked;
use super::plan::classic::Classic;
use super::plan::huge::Huge;
use super::plan::paper::{HugePaper, Paper};
use super::plan::scattered::Scattered;
use super::plan::{MAX_ROWS, Plan};
use super::simd::Simd;
use crate::mapping::Mapping;
use crate::value::layout::Layout;

/// A loop over digests, to be run once for each plan of a mapping.
pub(super) trait Loop {
    /// # Safety
    ///
    /// The plan must have been made for the length that [`len`](Self::len) gives.
    unsafe fn run<S: Simd, P: Plan>(&mut self, simd: S, plan: P);

    /// The bytes of the bits that the loop works on: at least the mapping's.
    fn len(&self) -> usize;
}

#[inline]
pub(super) fn dispatch(backend: Backend, mapping: &Mapping, body: impl Loop) {
    backend.run(Passes { mapping, body });
}

struct Passes<'a, L> {
    mapping: &'a Mapping,
    body: L,
}

impl<L: Loop> Task for Passes<'_, L> {
    type Output = ();

    fn run<S: Simd>(self, simd: S) {
        for_each_plan(simd, self.mapping, self.body);
    }
}

/// [`dispatch`] on an instruction set that is already chosen.
#[inline(always)]
pub(super) fn for_each_plan<S: Simd>(simd: S, mapping: &Mapping, mut body: impl Loop) {
    let (params, len) = (mapping.params(), body.len());
    let bits = params.bits();

    macro_rules! pass {
        ($plan:ty, $($argument:expr),*) => {{
            let plan = <$plan>::new($($argument),*, len);
            // SAFETY: the plan is made for the loop's own length.
            unsafe { body.run(simd, plan) }
        }};
    }

    match params.layout() {
        Layout::Classic if mapping.takes_two_draws() => {
            for (key, rows) in mapping.keys_and_probes() {
                pass!(Huge<_>, Classic { key, bits }, rows);
            }
        }
        Layout::Classic => {
            for (key, rows) in mapping.keys_and_probes() {
                let positions = Classic { key, bits: bits as u32 };
                match rows {
                    1 => pass!(Scattered<_, 1>, positions, rows),
                    _ => pass!(Scattered<_>, positions, rows),
                }
            }
        }
        Layout::Blocked => match params.probes() {
            1 => pass!(Blocked<1>, mapping),
            2 => pass!(Blocked<2>, mapping),
            4 => pass!(Blocked<4>, mapping),
            8 if mapping.key_count() == 1 => pass!(Blocked<8>, mapping),
            8 => pass!(Blocked<8, 1, 2>, mapping),
            _ => pass!(Blocked<8, 2>, mapping),
        },
        Layout::Paper => {
            for hashes in mapping.paper_hashes().chunks(MAX_ROWS) {
                if const { S::VECTORISED } && bits <= Paper::MAX_BITS {
                    pass!(Scattered<_>, Paper::new(hashes, bits), hashes.len());
                } else {
                    pass!(Huge<_>, HugePaper::new(hashes, bits), hashes.len());
                }
            }
        }
    }
}
