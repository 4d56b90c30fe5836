//! Picks the instruction set and the plans for a call, and runs a loop on them.

use super::backend::{Backend, Task};
use super::draws::Range;
use super::plan::blocked::Blocked;
use super::plan::classic::{Classic, HugeClassic};
use super::plan::huge::Huge;
use super::plan::paper::{HugePaper, Paper};
use super::plan::scattered::Scattered;
use super::plan::{MAX_ROWS, Plan};
use super::simd::Simd;
use crate::layout::Layout;
use crate::mapping::Mapping;

/// A loop over digests, to be run once for each plan of a mapping.
pub(super) trait Loop {
    /// # Safety
    ///
    /// The plan must have been made for the length that [`len`](Self::len) gives.
    unsafe fn run<S: Simd, P: Plan>(&mut self, simd: S, plan: P);

    /// The bytes of the bits that the loop works on: at least four, and at least the mapping's.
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
        let Self { mapping, mut body } = self;
        let (params, len) = (mapping.params(), body.len());
        let (bits, probes) = (params.bits(), params.probes() as usize);
        assert!(len >= params.byte_len());

        macro_rules! pass {
            ($plan:ty, $($argument:expr),*) => {{
                let plan = <$plan>::new($($argument),*, len);
                // SAFETY: the plan is made for the loop's own length.
                unsafe { body.run(simd, plan) }
            }};
        }

        match params.layout() {
            Layout::Classic => {
                let per_key = mapping.probes_per_key();
                for (index, done) in (0..probes).step_by(per_key).enumerate() {
                    let (key, rows) = (mapping.key(index), per_key.min(probes - done));
                    if mapping.takes_two_draws() {
                        pass!(Huge<_>, HugeClassic { key, bits }, rows);
                        continue;
                    }
                    let positions = Classic { key, range: Range::below(bits as u32) };
                    match rows {
                        1 => pass!(Scattered<_, 1>, positions, rows),
                        _ => pass!(Scattered<_>, positions, rows),
                    }
                }
            }
            Layout::Blocked => match probes {
                1 => pass!(Blocked<1>, mapping),
                2 => pass!(Blocked<2>, mapping),
                4 => pass!(Blocked<4>, mapping),
                8 => pass!(Blocked<8>, mapping),
                _ => pass!(Blocked<8, 2>, mapping),
            },
            Layout::Paper => {
                for hashes in mapping.paper_hashes().chunks(MAX_ROWS) {
                    if bits <= Paper::MAX_BITS {
                        pass!(Scattered<_>, Paper::new(hashes, bits), hashes.len());
                    } else {
                        pass!(Huge<_>, HugePaper::new(hashes, bits), hashes.len());
                    }
                }
            }
        }
    }
}
