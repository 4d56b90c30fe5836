//! One digest at a time, in scalar code: no batch to fill, and no instruction set to enter.

use super::dispatch::{Loop, for_each_plan};
use super::isa::scalar::Scalar;
use super::plan::Plan;
use super::simd::Simd;
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::storage::Storage;

pub(crate) fn insert(mapping: &Mapping, storage: &mut Storage, digest: &Digest) {
    for_each_plan(Scalar, mapping, Insert { storage, digest });
}

struct Insert<'a> {
    storage: &'a mut Storage,
    digest: &'a Digest,
}

impl Loop for Insert<'_> {
    fn len(&self) -> usize {
        self.storage.lines().len()
    }

    // Out of line, so that the choice of a plan does not pay for the registers of all plans.
    #[inline(never)]
    unsafe fn run<S: Simd, P: Plan>(&mut self, _: S, plan: P) {
        // SAFETY: the plan is made for this storage, which is whole lines.
        unsafe { plan.insert(self.digest, self.storage.lines_mut().as_mut_ptr()) }
    }
}

pub(crate) fn contains(mapping: &Mapping, bits: &[u8], digest: &Digest) -> bool {
    let mut found = true;
    for_each_plan(Scalar, mapping, Contains { bits, digest, found: &mut found });
    found
}

struct Contains<'a> {
    bits: &'a [u8],
    digest: &'a Digest,
    found: &'a mut bool,
}

impl Loop for Contains<'_> {
    fn len(&self) -> usize {
        self.bits.len()
    }

    // Out of line, so that the choice of a plan does not pay for the registers of all plans.
    #[inline(never)]
    unsafe fn run<S: Simd, P: Plan>(&mut self, _: S, plan: P) {
        // SAFETY: the plan is made for these bits.
        *self.found &= unsafe { plan.contains(self.digest, self.bits.as_ptr()) };
    }
}
