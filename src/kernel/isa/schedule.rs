//! How early the loops prefetch, and to which cache. It goes with the CPU, whatever the backend.

use super::prefetch::Cache;

/// The spots that a loop keeps, and so more than any lag.
pub(in crate::kernel) const RING: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::kernel) enum Schedule {
    /// For most CPUs, where more lines can be on their way to the second cache than to the first.
    Shallow,
    /// For AMD's from family 26 (Zen 5) on, which are faster with everything in the first.
    Deep,
}

/// Where a loop's digests are prefetched to, and how many batches early.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Input {
    pub(in crate::kernel) cache: Cache,
    pub(in crate::kernel) ahead: usize,
}

impl Schedule {
    pub(in crate::kernel) const ALL: [Self; 2] = [Self::Shallow, Self::Deep];

    /// This CPU's. It asks once, and only where asking cannot trap.
    #[inline]
    pub(in crate::kernel) fn detect() -> Self {
        #[cfg(all(
            backend_x86,
            not(any(target_env = "sgx", target_os = "none", target_os = "uefi"))
        ))]
        if super::x86::family::is_zen5_or_later() {
            return Self::Deep;
        }
        Self::Shallow
    }

    /// Runs a loop under this schedule. If it is worth it, the loop is compiled for each, so that
    /// it makes no choice for each row. `run` must be `#[inline(always)]`.
    #[inline(always)]
    pub(in crate::kernel) fn specialise(self, is_worth_it: bool, run: impl FnOnce(Self)) {
        match self {
            // No other CPU picks the deep one, and the answers are the same.
            _ if !cfg!(backend_x86) => run(Self::Shallow),
            _ if !is_worth_it || cfg!(any(for_size, not(optimised))) => run(self),
            Self::Shallow => run(Self::Shallow),
            Self::Deep => run(Self::Deep),
        }
    }

    /// Where the lines go that a loop waits for most.
    #[inline(always)]
    pub(in crate::kernel) fn cache(self) -> Cache {
        match self {
            Self::Shallow => Cache::Second,
            Self::Deep => Cache::First,
        }
    }

    /// For a loop that waits most for its digests.
    #[inline(always)]
    pub(in crate::kernel) fn input(self) -> Input {
        match self {
            Self::Shallow => Input { cache: Cache::Second, ahead: 8 },
            Self::Deep => Input { cache: Cache::First, ahead: 12 },
        }
    }

    /// For a loop that makes so many probes at most. With several, its digests compete with the
    /// lines of the filter.
    #[inline(always)]
    pub(in crate::kernel) fn input_beside(self, probes: usize, is_far: bool) -> Input {
        if probes == 1 || is_far && matches!(self, Self::Deep) {
            return self.input();
        }
        Input { cache: Cache::First, ahead: 4 }
    }

    /// The rows between pinpointing one of a far filter and applying it.
    #[inline(always)]
    pub(in crate::kernel) fn row_lag(self) -> usize {
        match self {
            Self::Shallow => 7,
            Self::Deep => 9,
        }
    }

    /// For a far filter of blocks: the batches between pinpointing one and applying it, and how
    /// many batches early its digests go to the first cache. If blocks cross lines, a batch fetches
    /// half as many more, and fewer batches fit.
    #[inline(always)]
    pub(in crate::kernel) fn batch_lags(self, crosses: bool) -> [usize; 2] {
        match self {
            Self::Shallow => [4, 4],
            Self::Deep if crosses => [6, 12],
            Self::Deep => [9, 12],
        }
    }
}
