//! The hot loops, and all of the crate's `unsafe`. Imports `value` and `mapping`. What this
//! module exports is safe.
//!
//! The folders are the way from a call to an instruction, and each imports only those after it:
//!
//! 1. [`calls`] check lengths, and pick the instruction set and the loop for a shape.
//! 2. [`loops`] go through digests. Each is written once, for any instruction set.
//! 3. [`parts`] are what the loops are made of.
//! 4. [`isa`] has the instruction sets, behind one trait.

#![allow(unsafe_code)]
#![cfg_attr(not(backend_portable), allow(unused, reason = "with no vectors, only `plain` runs"))]

mod calls;
mod isa;
mod loops;
mod parts;
mod shrink;

pub(crate) use calls::build::build;
pub(crate) use calls::joined::Joined;
pub(crate) use calls::scan::find_absent;
#[cfg(feature = "rayon")]
pub(crate) use calls::threads::{append_in_parts, join};
pub use isa::backend::Backend;
pub(crate) use isa::prefetch::{prefetch_beyond, prefetch_value};
pub(crate) use isa::simd::{BATCH, Mask};
pub(crate) use loops::covered::{Covered, stretch_len};
pub(crate) use loops::ids::Hashes;
pub(crate) use loops::indices::{append_indices, indices};
pub(crate) use loops::leaves::{add_to_nodes, add_up};
pub(crate) use loops::pure::{TESTED_AT_ONCE, pure_cells};
pub(crate) use loops::single::{
    contains, contains_inline, id_and_term, insert, insert_inline, is_inlined,
};
pub(crate) use loops::tagged::{Bucket, Picked};
pub(crate) use parts::batches::{Feed, STRETCH};
pub(crate) use parts::run::{RUN, Run, for_each_run};
pub(crate) use shrink::try_shrink_to;
