//! Two overlapping sets from a few bytes.

use distbloom::{Digest, digest};
use libfuzzer_sys::arbitrary::{self, Arbitrary};

use crate::support::random_digests;

/// Longer than two of the runs in which iterators are read.
const MAX_RANDOM: u16 = 600;

#[derive(Arbitrary, Debug)]
pub struct Sets<'a> {
    /// Random digests come before the given ones, so that short inputs fill many batches too.
    random: u16,
    /// The first set leaves out so many at the end, and the second so many at the start.
    left_out: [u16; 2],
    /// So many of the random digests get a first byte of zero, which crowds one shard.
    crowded: u8,
    /// So many of the second set come twice.
    repeated: u8,
    given: &'a [u8],
}

impl Sets<'_> {
    pub fn make(&self) -> [Vec<Digest>; 2] {
        let mut all = random_digests(self.random.into(), (self.random % MAX_RANDOM).into());
        all.iter_mut().take(self.crowded.into()).for_each(|digest| digest[0] = 0);
        all.extend(digest::from_bytes(&self.given[self.given.len() % 32..]).unwrap());

        let [end, start] = self.left_out.map(|len| usize::from(len) % (all.len() + 1));
        let (first, mut second) = (all[..all.len() - end].to_vec(), all[start..].to_vec());
        second.extend_from_within(..second.len().min(self.repeated.into()));
        [first, second]
    }
}
