//! Many filters, shards and threads. Imports `filter` and the layers below it.

pub(crate) mod many;
#[cfg(feature = "rayon")]
mod parallel;
mod router;
pub(crate) mod sharding;
