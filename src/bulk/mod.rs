//! Many filters, shards and threads. Imports `filter` and the layers below it.

pub(crate) mod many;
#[cfg(feature = "rayon")]
mod parallel;
pub(crate) mod shards;
