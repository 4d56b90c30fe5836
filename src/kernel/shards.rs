//! Building the filters of all shards in one pass.

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ptr;

use super::backend::Backend;
use super::build::{Target, build_into};
use super::run::RUN;
use super::simd::BATCH;
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::shard::prefix_of;

/// Filters of one mapping, one for each prefix of some length.
pub(crate) struct Shards<'a> {
    mapping: Mapping<'a>,
    /// Each filter's bits, which are at least as long as the mapping's, and the digests it got.
    filters: Vec<(*mut u8, usize)>,
    /// The bits that each lane of the current run goes to.
    routes: [*mut u8; RUN],
    borrowed: PhantomData<&'a mut [u8]>,
}

impl<'a> Shards<'a> {
    /// The filters come in order of prefix, and their number is a power of two.
    pub(crate) fn new(mapping: Mapping<'a>, filters: impl Iterator<Item = &'a mut [u8]>) -> Self {
        let empty = |bits: &mut [u8]| (bits[..mapping.params.byte_len()].as_mut_ptr(), 0);
        let filters = filters.map(empty).collect();
        Self { mapping, filters, routes: [ptr::null_mut(); _], borrowed: PhantomData }
    }

    /// Sets the bits of up to [`RUN`] digests, each in the filter of its prefix.
    pub(crate) fn insert_run(&mut self, backend: Backend, run: &[Digest]) {
        let (filters, routes) = (&mut self.filters[..], &mut self.routes);
        let prefix_bits = filters.len().ilog2();
        for (route, digest) in routes[..run.len()].iter_mut().zip(run) {
            let (bits, load) = &mut filters[prefix_of(digest, prefix_bits) as usize];
            (*route, *load) = (*bits, *load + 1);
        }
        for lane in run.len()..run.len().next_multiple_of(BATCH) {
            routes[lane] = routes[lane - run.len()];
        }
        // SAFETY: every lane has a route, to bits that are long enough.
        unsafe { build_into(backend, self.mapping, self, run) }
    }

    /// How many digests each filter got, repeats included.
    pub(crate) fn into_loads(self) -> Vec<usize> {
        self.filters.iter().map(|&(_, load)| load).collect()
    }
}

// SAFETY: only `insert_run` builds into this, and it routes each lane to bits that are borrowed.
unsafe impl Target for Shards<'_> {
    fn len(&self) -> usize {
        self.filters.len() * self.mapping.params.byte_len()
    }

    #[inline(always)]
    fn whole(&mut self) -> Option<&mut [u8]> {
        None
    }

    #[inline(always)]
    fn place(&mut self) -> impl Fn(usize, usize) -> *mut u8 + Copy {
        let routes = &self.routes;
        move |offset, lane| routes[lane % RUN].wrapping_add(offset)
    }
}
