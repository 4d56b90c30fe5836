//! Many filters, shards and threads. Imports `filter` and the layers below it.
//!
//! Where a shard's digests lie together, they go straight to its filter. Where they are mixed, the
//! shards of one mapping are joined into one filter ([`alike`], [`filling`]), and any others get
//! theirs through queues ([`router`]).

mod alike;
mod filling;
pub(crate) mod many;
#[cfg(feature = "rayon")]
mod parallel;
mod router;
pub(crate) mod sharding;
