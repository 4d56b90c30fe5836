//! A live set's elements.

use alloc::vec::Vec;

use super::elements::{Elements, Stop};
use crate::kernel::Backend;
use crate::mapping::ids::{Lows, SLICES};
use crate::reconcile::live::members::Members;
use crate::reconcile::packets::source::{Digests, Visitor};
use crate::value::digest::Digest;

impl Elements for &Members {
    fn find(&mut self, ids: &[u64]) -> Result<Vec<Digest>, Stop> {
        Ok(self.find_all(ids)?)
    }

    fn visit_around(
        &mut self,
        backend: Backend,
        lows: &Lows,
        start: u32,
        visit: &mut Visitor<'_>,
    ) -> Result<(), Stop> {
        Digests::visit_around(*self, backend, lows, start, visit);
        Ok(())
    }

    fn slice_sizes(&mut self, leaf: usize) -> Result<[u32; SLICES], Stop> {
        Ok(Members::slice_sizes(self, leaf))
    }
}
