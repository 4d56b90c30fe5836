//! Everything about a filter but its keys and bits.

use core::fmt;

use crate::kernel::{Backend, is_inlined};
use crate::value::error::Error;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::shard::Shard;

#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub(crate) params: Params,
    pub(crate) seed: Seed,
    pub(crate) shard: Shard,
    /// Local to this machine: neither sent nor compared.
    pub(crate) backend: Backend,
    /// Whether single calls can take their shortest path. It follows from the shape and the shard.
    pub(crate) is_inlined: bool,
}

impl Header {
    #[inline]
    pub(crate) fn new(params: Params, seed: &Seed, shard: Shard) -> Self {
        Self { params, seed: *seed, shard, backend: Backend::best(), is_inlined: false }
            .with_shard(shard)
    }

    #[inline]
    pub(crate) fn with_shard(self, shard: Shard) -> Self {
        Self { shard, is_inlined: is_inlined(self.params) && shard == Shard::WHOLE, ..self }
    }

    /// Checks that a bit means the same in both filters.
    pub(crate) fn check_matches(&self, other: &Self) -> Result<(), Error> {
        if self.params != other.params {
            let parts = |params: Params| (params.layout(), params.bits(), params.probes());
            let (ours, theirs) = (parts(self.params), parts(other.params));
            return Err(Error::ParamsMismatch { ours, theirs });
        }
        self.seed.check_same(&other.seed)?;
        if self.shard != other.shard {
            let parts = |shard: Shard| (shard.prefix_bits(), shard.prefix());
            return Err(Error::ShardMismatch {
                ours: parts(self.shard),
                theirs: parts(other.shard),
            });
        }
        Ok(())
    }

    /// The `Debug` form of a filter, which leaves out the bits.
    pub(crate) fn debug(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct(name);
        fields.field("params", &self.params).field("seed", &self.seed);
        if self.shard != Shard::WHOLE {
            fields.field("shard", &self.shard);
        }
        fields.finish_non_exhaustive()
    }
}
