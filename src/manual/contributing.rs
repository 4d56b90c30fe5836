// Written by `scripts/manual` from `docs`. Do not edit it.

//! # Contributing
//!
//! Read [how it works](crate::manual::how_it_works) first, for the terms.
//!
//! ## Layers
//!
//! Each folder of `src` imports only those above it in this table. Its `mod.rs` says what is in it.
//!
//! | folder | job |
//! |---|---|
//! | `value/` | checked values, errors, and the formulas that size a filter |
//! | `mapping/` | the format in scalar code: a seed's keys, a digest's positions and its id |
//! | `kernel/` | the hot loops, and all `unsafe`: `calls/` use `loops/`, which use `parts/`, which use `isa/` |
//! | `filter/` | `Filter` and `FilterRef`, their algebra and their encoding |
//! | `bulk/` | many filters and threads, and in `shards/` the filters of many shards |
//! | `reconcile/` | syncing: `gossip/` uses `live/`, which uses `packets/` and `exchange/`, which use `parts/` |
//!
//! `serde.rs` is on top of them all. The reference implementations in `tests/support` share no code
//! with `src`. `benches/`, `fuzz/`, `examples/replica/` and `examples/database/` are crates of their
//! own, so that `cargo test` does not compile what they depend on.
//!
//! The code has some words of its own:
//!
//! | word | meaning |
//! |---|---|
//! | batch | the 16 digests that share a vector |
//! | run | up to 256 digests that lie side by side; iterators are read in runs |
//! | spots | the places in a filter that a batch touches, which a loop *pinpoints* |
//! | row | the spots of one probe of a batch, or in `Blocked` of half a cache line |
//! | far | of a filter: over 512 KB, so that its lines are prefetched; a smaller one is *near* |
//! | schedule | how early the loops prefetch, and to which cache: *deep* on AMD's CPUs from Zen 5 on, and *shallow* on all others |
//! | stretch | digests of one shard that lie side by side; a set is cut into stretches and *mixed* pieces |
//! | joined | of filters with one mapping: side by side in one buffer, where each has its *start* |
//! | gap | what a packet that failed tells of the difference in its range |
//! | lack | what one side is thought to be missing, and in which leaves |
//! | pull | the filters of one answer, which ask for a lack |
//! | window | the part of a leaf that a pull covers, if it cannot cover all |
//! | lows | the low 32 bits of ids, by which ranges are given |
//! | bucket | a cache line of a live set's index; entries that find no room in one go to the *spill* |
//!
//! ## How a digest travels
//!
//! 1. `Filter::insert_all` calls `kernel::build`, and `missing` calls `kernel::find_absent`.
//! 2. `calls/dispatch.rs` picks the instruction set and the loop for the shape, once for the call.
//! 3. That loop takes a batch at a time. Vectors fold each digest under the key, and turn the folds
//!    into spots. For `Classic` and `Paper` those are bit positions, made in `loops/scattered/`. For
//!    `Blocked` they are blocks and their patterns, made in `loops/blocks.rs`.
//! 4. A little later, plain loads and stores apply the spots. The delay lets prefetched lines arrive,
//!    and the schedule sets it. A build sets bits, and a scan gets a mask of the absent
//!    digests, which `loops/indices.rs` turns into indices.
//!
//! For shards, `filter/pieces.rs` cuts the set, and hands the pieces to a *dealer*. A stretch goes to
//! its own filter, as above. For a mixed piece, the dealer of a lone shard picks out its digests.
//! `bulk/shards/joining.rs` gives it to the joined filters, through a second copy of the loops that
//! adds each digest's start. `bulk/shards/router.rs` deals it into queues for the shards that are not
//! joined.
//!
//! `Sharding` can always join its shards. `build_many` and `missing_many` join them only if they share
//! a seed, a shape, a backend and a length of prefix, and cover half of all digests. Their joined copy
//! must fit 512 MB and 4 bytes for each digest of the set. For a scan they must also not be `Paper`,
//! nor have megabytes of bits each.
//!
//! Every loop is compiled for every backend, so only common shapes have one, as `calls/dispatch.rs`
//! lists. The rest go one digest at a time through `loops/plain.rs`: positions that do not fit 32 bits,
//! fewer than four digests, and the scalar backend. Where a native backend is compiled too, the
//! portable one keeps only the commonest loops. `Classic`'s loops are compiled once for each schedule.
//! Run `scripts/weight` before you add a loop: the limits are 2.4 times fastbloom's time to compile,
//! and 450 KB of machine code.
//!
//! ## How a message travels
//!
//! `LiveSet` and `Summary` both keep the `Sums` of `reconcile/packets/`. Those are a table for each of
//! the 256 leaves, one for each *branch* of 16 leaves, and one for the whole set. A live set below
//! 16,384 elements keeps no leaves, and one below 1,024 no sums at all. `source.rs` adds up a range
//! from what is kept, and reads the rest from the set. `compare.rs` peels a packet against that.
//!
//! In `reconcile/gossip/`, `reply.rs` decides what answers a message. If a packet has failed, `gap.rs`
//! estimates the difference, and then `tables.rs` chooses finer packets or `pull.rs` chooses filters.
//! Those three read no set, and `packets/capacity.rs` says what a table holds. `filters.rs` builds and
//! scans filters. A live set's index is ordered by leaf, so `live/ranges.rs` reads a range without
//! touching the rest.
//!
//! `Reconciler` and `Exchange` share `reconcile/exchange/`. `session.rs` checks a message, `turn.rs`
//! acts on it, and `strategy.rs` picks the cheapest reply. A `Reconciler` makes that reply by passes
//! over its slice, and an `Exchange` from the set's `Ledger` where it can.
//!
//! ## What must not change
//!
//! The README says what users may rely on. So the public API only grows, and each release takes the
//! next 0.1.x and a section of the changelog. The [format](crate::manual::format), its
//! vectors in `tests/data` and the shapes that sizing returns never change: a new mapping needs a new
//! layout number or version, and the old ones must still open. `tests/library/value/shapes.rs` holds
//! `Params::for_rate` to a plain search.
//!
//! ## Adding a backend
//!
//! 1. Implement `Simd` in a new file under `src/kernel/isa/`, on a pulp token, whose methods are the
//!    intrinsics as safe calls. Its `detect` must check every feature that the token enables.
//!    `arm/neon.rs` is the shortest model. Mark every method `#[inline(always)]`, and whatever runs
//!    inside `enter` too: code that is not inlined there loses the features, and becomes a call for
//!    each instruction. Wrap the larger helpers in `step!`, which saves time to compile. The default
//!    `Simd::step` enables no features, so override it as `x86/avx2.rs` does unless every CPU of the
//!    target has yours.
//! 2. Add a `cfg` name for its target to `build.rs`, and a variant to `isa/backend.rs`. Wrap it in
//!    `Twice` until it has 16 lanes.
//! 3. Add its name to `tests/kernel/backends.rs` and `.ci/run`. The suites find it through
//!    `Backend::available()`.
//! 4. Read its assembly, also at `opt-level = "z"`. Look for calls, bounds checks, and vectors that are
//!    taken apart lane by lane. For NEON, `scripts/neon-cycles` lists what each job executes. Keep a
//!    change there only if it takes fewer instructions and all the models gain.
//!
//! ## Checks
//!
//! | command | what it does |
//! |---|---|
//! | `cargo test --all-features` | the quick suites, on every backend of this CPU |
//! | `.ci/run` | everything; or name parts: `lint`, `test`, `avx512`, `cross`, `wasm`, `fuzz`, `miri`, `package`, `examples` |
//! | `scripts/cross aarch64-unknown-linux-gnu test -p distbloom-kernel` | tests under qemu; also for armv7 and s390x |
//! | `scripts/bochs 'kernel frozen'` | tests on an emulated CPU with AVX-512 |
//! | `scripts/wasm tests` | the frozen vectors under Node, without and with `simd128` |
//! | `scripts/fuzz 600` | each fuzz target for 10 minutes |
//! | `.ci/targets` | which dependencies and `cfg` names each kind of target gets |
//! | `cargo test --release --test library accuracy -- --ignored --nocapture --test-threads 1` | the long statistical suite |
//! | `cargo test --test simulation` | gossip at full size and in simulated networks; `-- --ignored` runs the long ones, whose memory you should cap |
//! | `cargo bench` | ratios to rival libraries; it names the other benchmarks |
//! | `cargo test -p distbloom-benches --bench '*'` | each contender's answers, once |
//!
//! `cargo test` runs four programs. `tests/kernel` is what emulators and each set of features run, and
//! `DISTBLOOM_CASES=2000` gives it more seeded cases. `tests/library` has folders like those of `src`.
//! `tests/memory.rs` and `tests/refusal.rs` each need an allocator of their own.
//!
//! The package holds the README, the changelog, this manual and the examples that are not crates of
//! their own, within 400 KB.
//!
//! After you edit a page, run `scripts/manual`. It writes the pages to `src/manual` for rustdoc, so
//! that no build needs `docs`. Link only to other pages, and put a chart on a line of its own. The Rust
//! in the pages runs as doctests, and `.ci/links` follows every link.
//!
//! `.ci/run` and the scripts that emulate need Debian 12 on x86-64, and root to install packages.
//! Tests that map gigabytes print that they are skipped where memory is short. Compare speeds only
//! within one run, with nothing else running, and never under an emulator.
//!
//! A seed repeats a run of gossip, so its tests are plain seeded ones. `tests/kernel/repeat.rs` pins
//! one whole sync, and its values change whenever gossip's choices do.
//!
//! ## Fuzzing
//!
//! ```sh
//! cargo +nightly fuzz run backends              # under AddressSanitizer
//! cargo fuzz run --sanitizer none backends      # on stable
//! ```
//!
//! `backends` holds every backend, schedule and entry point to the reference. `cargo fuzz list` names
//! the other targets, which cover sizing, decoding and each way to sync, with peers that lie.
//!
//! Debug assertions are on. A size at which a call changes its method goes through `threshold`, which
//! makes it small under `cfg(fuzzing)`, so that short inputs reach both sides of it.
