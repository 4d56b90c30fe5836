//! Building the filters of all shards in one pass.

use alloc::vec::Vec;
use core::borrow::Borrow;
use core::marker::PhantomData;
use core::ptr;

use super::build::build_into;
use crate::kernel::isa::backend::Backend;
use crate::kernel::isa::simd::BATCH;
use crate::kernel::parts::run::{RUN, Run};
use crate::kernel::parts::target::Target;
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;
use crate::value::shard::{Shard, prefix_of};
use crate::value::storage::LINE_BYTES;

/// Filters of one mapping, which each get their own digests.
pub(crate) struct Shards<'a> {
    mapping: Mapping<'a>,
    /// Each filter's bits, which have every line of the mapping's.
    filters: Vec<*mut u8>,
    /// How many digests each has got.
    loads: Vec<usize>,
    /// The bits that each lane of the current run goes to.
    routes: [*mut u8; RUN],
    borrowed: PhantomData<&'a mut [u8]>,
}

impl<'a> Shards<'a> {
    pub(crate) fn new(
        mapping: Mapping<'a>,
        filters: impl ExactSizeIterator<Item = &'a mut [u8]>,
    ) -> Result<Self, Error> {
        let len = mapping.params.byte_len().next_multiple_of(LINE_BYTES);
        let filters = memory::collect(filters.map(|bits| bits[..len].as_mut_ptr()))?;
        let loads = memory::zeroed(filters.len())?;
        Ok(Self { mapping, filters, loads, routes: [ptr::null_mut(); _], borrowed: PhantomData })
    }

    /// Sets the bits of each digest in the filter of its prefix. There must be one for each prefix
    /// of some length, in order.
    #[inline]
    pub(crate) fn insert_all(
        &mut self,
        backend: Backend,
        mut digests: impl Iterator<Item: Borrow<Digest>>,
    ) {
        let (mut room, prefix_bits) =
            (Run::new(), self.filters.len().ilog2().min(Shard::MAX_PREFIX_BITS));
        loop {
            let (filters, loads, routes) =
                (&self.filters[..], &mut self.loads[..], &mut self.routes);
            let run = room.fill(|place| {
                let digest = digests.next()?;
                let prefix = prefix_of(digest.borrow(), prefix_bits) as usize;
                // SAFETY: there is a filter and a load for every prefix of this length.
                unsafe {
                    routes[place] = *filters.get_unchecked(prefix);
                    *loads.get_unchecked_mut(prefix) += 1;
                }
                Some(digest)
            });
            // SAFETY: each digest was just given its route.
            unsafe { self.insert_routed(backend, run) };
            if run.len() < RUN {
                return;
            }
        }
    }

    /// Sets the bits of up to a run of digests, each in the filter that has its number. It leaves
    /// the loads alone.
    #[inline]
    pub(crate) fn insert_by(
        &mut self,
        backend: Backend,
        run: &[Digest],
        mut numbers: impl Iterator<Item = usize>,
    ) {
        for route in &mut self.routes[..run.len()] {
            *route = self.filters[numbers.next().expect("a number for each digest")];
        }
        // SAFETY: each digest was just given its route.
        unsafe { self.insert_routed(backend, run) }
    }

    /// # Safety
    ///
    /// Each digest of the run must have a route.
    unsafe fn insert_routed(&mut self, backend: Backend, run: &[Digest]) {
        let routes = &mut self.routes;
        for lane in run.len()..run.len().next_multiple_of(BATCH) {
            routes[lane] = routes[lane - run.len()];
        }
        // SAFETY: every lane has a route, to bits that are long enough.
        unsafe { build_into(backend, self.mapping, self, run) }
    }

    /// How many digests each filter got, repeats included.
    pub(crate) fn into_loads(self) -> Vec<usize> {
        self.loads
    }
}

// SAFETY: only `insert_routed` builds into this, and it routes each lane to bits that are borrowed.
unsafe impl Target for Shards<'_> {
    fn len(&self) -> usize {
        self.filters.len() * self.mapping.params.byte_len()
    }

    #[inline(always)]
    fn all_bits(&mut self) -> Option<&mut [u8]> {
        None
    }

    #[inline(always)]
    fn place(&mut self) -> impl Fn(usize, usize) -> *mut u8 + Copy {
        let routes = &self.routes;
        move |offset, lane| routes[lane % RUN].wrapping_add(offset)
    }
}
