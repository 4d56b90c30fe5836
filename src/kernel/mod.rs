//! The hot loops, and all of the crate's `unsafe`. Imports `value` and `mapping`. What this
//! module exports is safe.
//!
//! [`build`] and [`scan`] are each a [`dispatch::Job`]. [`dispatch`] gives a common shape to the
//! loops of [`scattered`] or [`blocks`], which run on the [`pipeline`] and are written once over
//! [`simd::Simd`]. Every other shape goes through [`plain`].

#![allow(unsafe_code)]
#![cfg_attr(not(backend_portable), allow(unused, reason = "with no vectors, only `plain` runs"))]

mod backend;
mod blocks;
mod build;
mod covered;
mod dispatch;
mod draws;
mod ids;
mod indices;
mod isa;
mod pipeline;
mod plain;
mod prefetch;
#[cfg(feature = "rayon")]
mod region;
mod run;
mod scan;
mod scattered;
mod shards;
mod simd;
mod single;
#[cfg(feature = "rayon")]
mod threads;

pub use backend::Backend;
pub(crate) use build::build;
pub(crate) use covered::Covered;
pub(crate) use ids::Hashes;
pub(crate) use indices::{append_indices, indices};
pub(crate) use prefetch::prefetch_beyond;
pub(crate) use run::{RUN, Run, for_each_run};
pub(crate) use scan::find_absent;
pub(crate) use shards::Shards;
pub(crate) use simd::{BATCH, Mask};
pub(crate) use single::{contains, contains_simple, insert, insert_simple};
#[cfg(feature = "rayon")]
pub(crate) use {region::build_region, threads::append_in_parts, threads::join};
