//! The hot loops, and all of the crate's `unsafe`. What this module exports is safe.
//!
//! A loop ([`build`], [`scan`]) is written once, over a [`plan::Plan`] that knows a layout and a
//! [`simd::Simd`] that knows an instruction set. [`dispatch`] picks both once for each call.

#![allow(unsafe_code)]

mod backend;
mod build;
mod build_shards;
mod dispatch;
mod draws;
mod indices;
mod isa;
#[cfg(feature = "rayon")]
mod parallel_build;
#[cfg(feature = "rayon")]
mod parallel_scan;
mod pipeline;
mod plan;
mod prefetch;
mod scan;
mod simd;
mod single;

pub use backend::Backend;
pub(crate) use build::build;
pub(crate) use build_shards::build_shards;
pub(crate) use indices::append as append_indices;
pub(crate) use scan::{find_absent, scan};
pub(crate) use simd::{BATCH, Mask};
pub(crate) use single::{contains, insert};
#[cfg(feature = "rayon")]
pub(crate) use {parallel_build::par_build, parallel_scan::par_scan};
