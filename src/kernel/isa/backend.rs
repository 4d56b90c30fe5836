//! Which instruction sets this CPU has, and running code on one.

use core::fmt;
use core::hash::{Hash, Hasher};

#[cfg(backend_neon)]
use super::arm::neon::Neon;
#[cfg(backend_portable)]
use super::portable::Portable;
use super::schedule::Schedule;
#[cfg(backend_x86)]
use super::x86::avx2::Avx2;
#[cfg(backend_x86)]
use super::x86::avx512::Avx512;

/// An instruction set that this CPU can run. All of them give the same bits.
///
/// Filters use [`Backend::best`] unless told otherwise, so only tests and benchmarks need this.
///
/// ```
/// use distbloom::{Backend, Filter, Layout, Params, Seed};
///
/// let (params, seed) = (Params::new(Layout::Classic, 999, 3)?, Seed::from(1));
/// let set: Vec<_> = (0..100).map(|i| [i; 32]).collect();
/// for backend in Backend::available() {
///     let mut filter = Filter::new(params, &seed).with_backend(backend);
///     filter.insert_all(&set);
///     assert_eq!(filter, Filter::build(params, &seed, &set));
/// }
/// # Ok::<(), distbloom::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Backend {
    pub(in crate::kernel) isa: Isa,
    pub(in crate::kernel) schedule: Schedule,
}

#[derive(Clone, Copy)]
pub(in crate::kernel) enum Isa {
    #[cfg(backend_x86)]
    Avx512(Avx512),
    #[cfg(backend_x86)]
    Avx2(Avx2),
    #[cfg(backend_neon)]
    Neon(Neon),
    #[cfg(backend_portable)]
    Portable,
    Scalar,
}

/// Evaluates `$vectors` with `$simd` as the backend's [`Simd`](crate::kernel::isa::simd::Simd), or
/// `$scalar` if it has none. A closure could not be generic over the instruction set.
macro_rules! with_simd {
    ($backend:expr, |$simd:ident| $vectors:expr, || $scalar:expr) => {{
        use $crate::kernel::isa::backend::Isa;
        #[cfg(backend_portable)]
        use $crate::kernel::isa::{portable::Portable, twice::Twice};
        match $backend.isa {
            #[cfg(backend_x86)]
            Isa::Avx512($simd) => $vectors,
            #[cfg(backend_x86)]
            Isa::Avx2(half) => {
                let $simd = Twice(half);
                $vectors
            }
            #[cfg(backend_neon)]
            Isa::Neon($simd) => $vectors,
            #[cfg(backend_portable)]
            Isa::Portable => {
                let $simd = Twice(Twice(Portable));
                $vectors
            }
            Isa::Scalar => $scalar,
        }
    }};
}
pub(in crate::kernel) use with_simd;

impl Backend {
    /// The first that this CPU has of AVX-512, AVX2 and NEON, in that order: nothing is timed.
    /// Failing those it is portable with SSE2 or WebAssembly's `simd128`, and scalar on every other
    /// target, whether that has vectors or not. With `opt-level = "z"`, scalar also replaces SSE2.
    /// The first three are compiled only for x86-64 and little-endian AArch64, so i686, x32 and
    /// arm64ec get none of them. Big-endian AArch64 has only the scalar backend.
    ///
    /// A Mac with AVX-512 probably gets AVX2: macOS enables those registers only at their first
    /// use, and detection asks before that.
    ///
    /// Detection runs once, and later calls are a few loads. On SGX, UEFI and bare metal there is
    /// none, so only what the build enables is used. That is NEON on `aarch64-unknown-none` and
    /// `aarch64-unknown-uefi`, and on SGX AVX2 with `-C target-feature=+avx2,+bmi1,+bmi2,+popcnt`.
    /// `x86_64-unknown-none`, `x86_64-unknown-uefi` and other soft-float targets stay scalar, and
    /// `+avx2` crashes the compiler there.
    #[inline]
    #[must_use]
    pub fn best() -> Self {
        let fallback = Isa::Scalar;
        #[cfg(backend_portable)]
        let fallback = if Portable::BEATS_SCALAR { Isa::Portable } else { fallback };
        Self::on(Self::native().next().unwrap_or(fallback))
    }

    /// Every backend that this CPU can run, widest first.
    #[must_use]
    pub fn available() -> alloc::vec::Vec<Self> {
        let everywhere = [
            #[cfg(backend_portable)]
            Isa::Portable,
            Isa::Scalar,
        ];
        Self::native().chain(everywhere).map(Self::on).collect()
    }

    /// `"avx512"`, `"avx2"`, `"neon"`, `"portable"` or `"scalar"`. Later releases may add more.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self.isa {
            #[cfg(backend_x86)]
            Isa::Avx512(_) => "avx512",
            #[cfg(backend_x86)]
            Isa::Avx2(_) => "avx2",
            #[cfg(backend_neon)]
            Isa::Neon(_) => "neon",
            #[cfg(backend_portable)]
            Isa::Portable => "portable",
            Isa::Scalar => "scalar",
        }
    }

    /// This backend under each schedule of prefetching that the crate has, for tests and
    /// benchmarks.
    ///
    /// Large calls fetch memory early, and how early is best depends on the CPU. Every backend
    /// starts with the schedule for this one. The answers are the same, and so are the names.
    #[doc(hidden)]
    pub fn schedules(self) -> impl Iterator<Item = Self> {
        Schedule::ALL.into_iter().map(move |schedule| Self { schedule, ..self })
    }

    #[inline]
    fn on(isa: Isa) -> Self {
        Self { isa, schedule: Schedule::detect() }
    }

    pub(crate) fn has_vectors(self) -> bool {
        !matches!(self.isa, Isa::Scalar)
    }

    #[inline]
    fn native() -> impl Iterator<Item = Isa> {
        let detected: [Option<Isa>; _] = [
            #[cfg(backend_x86)]
            Avx512::detect().map(Isa::Avx512),
            #[cfg(backend_x86)]
            Avx2::detect().map(Isa::Avx2),
            #[cfg(backend_neon)]
            Neon::detect().map(Isa::Neon),
        ];
        detected.into_iter().flatten()
    }
}

impl Default for Backend {
    /// The same as [`Backend::best`].
    fn default() -> Self {
        Self::best()
    }
}

impl PartialEq for Backend {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Backend {}

impl Hash for Backend {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

impl fmt::Debug for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
