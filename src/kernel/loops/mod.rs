//! The loops over digests.
//!
//! A filter of a common shape gets those of [`scattered`] or [`blocks`], and any other those of
//! [`plain`]. The rest are the same for every shape, so they need no dispatch.

pub(super) mod blocks;
pub(super) mod covered;
pub(super) mod ids;
pub(super) mod indices;
pub(super) mod leaves;
pub(super) mod plain;
pub(super) mod pure;
pub(super) mod scattered;
pub(super) mod single;
pub(super) mod tagged;
