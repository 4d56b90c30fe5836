//! The first step of every plan: from 256 bits of digest to 64 bits of state.

use core::slice;

use crate::kernel::draws::{Halves, draw};
use crate::kernel::isa::scalar::Scalar;
use crate::kernel::simd::Simd;
use crate::mapping::{Key, WARM_UP_STEPS};
use crate::value::digest::Digest;

/// Makes the state that the probes of a vector of digests share.
pub(in crate::kernel) trait Source: Copy + Send + Sync {
    type State<S: Simd>: Copy;

    /// Calls `midway` once, about halfway through, so that the caller can slip in other work.
    fn start<S: Simd>(self, simd: S, digests: &[Digest], midway: impl FnMut()) -> Self::State<S>;

    /// One of the [`WARM_UP_STEPS`] that make a started state ready.
    fn warm<S: Simd>(simd: S, state: &mut Self::State<S>);

    #[inline(always)]
    fn ready<S: Simd>(self, simd: S, digests: &[Digest]) -> Self::State<S> {
        let mut state = self.start(simd, digests, || {});
        for _ in 0..WARM_UP_STEPS {
            Self::warm(simd, &mut state);
        }
        state
    }

    #[inline(always)]
    fn ready_one(self, digest: &Digest) -> Self::State<Scalar> {
        self.ready(Scalar, slice::from_ref(digest))
    }
}

/// A stream of draws under each key.
impl<const KEYS: usize> Source for &[Key; KEYS] {
    type State<S: Simd> = [Halves<S>; KEYS];

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn start<S: Simd>(self, simd: S, digests: &[Digest], midway: impl FnMut()) -> Self::State<S> {
        const { assert!(KEYS <= 2) };
        let mut streams = [simd.fold(digests, &self[0], midway); KEYS];
        if let Some(key) = self.get(1) {
            streams[KEYS - 1] = simd.fold(digests, key, || {});
        }
        streams
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn warm<S: Simd>(simd: S, streams: &mut Self::State<S>) {
        for stream in streams {
            let word = draw(simd, stream);
            stream[1] = simd.pin(word);
        }
    }
}

/// The digest's first 8 bytes, unmixed.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Leading;

impl Source for Leading {
    type State<S: Simd> = Halves<S>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn start<S: Simd>(self, simd: S, digests: &[Digest], mut midway: impl FnMut()) -> Halves<S> {
        midway();
        simd.leading(digests)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn warm<S: Simd>(_: S, _: &mut Halves<S>) {}
}
