//! Many filters, shards and threads. Imports `filter` and the layers below it.

mod joined;
pub(crate) mod many;
#[cfg(feature = "rayon")]
mod parallel;
mod router;
pub(crate) mod sharding;
