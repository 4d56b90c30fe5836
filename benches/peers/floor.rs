//! The floor under any large filter: reading the digests, and making only the scattered accesses,
//! prefetched. A digest's own words serve as its positions.

use distbloom::{Digest, Layout, Params};

use crate::batched::{prefetch, scale};
use crate::support::{Contender, contender, with_our_features};

pub const FLOOR: &str = "floor: only the accesses, prefetched";

/// Our shape, with the digests and the bits each prefetched to the first cache or to the second.
#[derive(Clone, Copy)]
pub struct Floor<const INPUT_TO_FIRST: bool, const BITS_TO_FIRST: bool>(pub Params);

impl<const INPUT_TO_FIRST: bool, const BITS_TO_FIRST: bool> Floor<INPUT_TO_FIRST, BITS_TO_FIRST> {
    /// The build and the scan.
    pub fn jobs(self, queries: &[Digest]) -> [Contender<'_>; 2] {
        let bytes = self.build(queries);
        [contender(move |_| self.build(queries)), contender(move |_| self.scan(&bytes, queries))]
    }

    fn build(self, set: &[Digest]) -> Vec<u8> {
        let mut bytes = vec![0; self.0.bits().div_ceil(8) as usize];
        let (first, bits) = (bytes.as_ptr(), &mut bytes[..]);
        self.visit(first, set, [self.lines(); 2], move |byte| bits[byte] |= 1);
        bytes
    }

    /// Half of the digests make every access, and the others the two that an absent digest takes
    /// on average if a scan stops at its first clear bit. No index is written.
    fn scan(self, bytes: &[u8], queries: &[Digest]) -> u8 {
        let mut sum = 0;
        self.visit(bytes.as_ptr(), queries, [self.lines(), self.lines().min(2)], |byte| {
            sum ^= bytes[byte]
        });
        sum
    }

    fn lines(self) -> usize {
        if self.0.layout() == Layout::Blocked { 1 } else { self.0.probes() as usize }
    }

    #[inline(always)]
    fn visit(
        self,
        first: *const u8,
        digests: &[Digest],
        lines: [usize; 2],
        mut access: impl FnMut(usize),
    ) {
        let len = self.0.bits() / 8;
        let byte = move |digest: &Digest, line: usize| {
            scale(u32::from_le_bytes(digest.as_chunks().0[line % 8]), len)
        };
        let pairs: &[[Digest; 2]] = digests.as_chunks().0;
        let ahead = 128 / (lines[0] + lines[1]);
        with_our_features(
            #[inline(always)]
            move || {
                for (pair, later) in pairs.iter().zip(&pairs[ahead..]) {
                    prefetch::<INPUT_TO_FIRST>(later.as_flattened().as_ptr().wrapping_add(4096));
                    for half in 0..2 {
                        for line in 0..lines[half] {
                            prefetch::<BITS_TO_FIRST>(first.wrapping_add(byte(&later[half], line)));
                            access(byte(&pair[half], line));
                        }
                    }
                }
            },
        );
    }
}
