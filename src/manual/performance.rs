// Written by `scripts/manual` from `docs`. Do not edit it.

//! # Performance
//!
//! Each speed is a multiple of a rival library's. Both are timed in turns in one run, and the figure is
//! the median of their ratios within each turn. The compiler is Rust 1.95, with Cargo's default release
//! profile. The machines are shared and virtual, with two cores of an AMD EPYC:
//!
//! | CPU | family, model | widest backend | the figures from it |
//! |---|---|---|---|
//! | Zen 3 | 25, 1 | AVX2 | the chart and its table, whole calls, shards, weight and other targets |
//! | Zen 5 | 26, 2 | AVX-512 | all other times |
//!
//! A ratio can move by a third between runs, so measure on your own CPU.
//! [How it works](crate::manual::how_it_works) defines the terms.
//!
//! ## Filters
//!
//! ```sh
//! cargo bench                                            # about three minutes, and 1 GB
//! cargo bench --bench peers -- --chart=docs/peers.svg    # the same, and this chart
//! ```
//!
//! <div style="overflow-x: auto"><svg width="900" height="590" viewBox="0 0 900 590" xmlns="http://www.w3.org/2000/svg"> <rect x="0" y="0" width="900" height="590" opacity="1" fill="#FFFFFF" stroke="none"/> <text x="604" y="17" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="13.709677419354838" opacity="1" fill="#000000"> CPU: AMD EPYC (x86_64). Best backend: avx2. </text> <text x="604" y="578" dy="-0.5ex" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> speed as a multiple of the fastest peer&apos;s, on one thread </text> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="320" y1="532" x2="320" y2="36"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="384" y1="532" x2="384" y2="36"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="448" y1="532" x2="448" y2="36"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="513" y1="532" x2="513" y2="36"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="577" y1="532" x2="577" y2="36"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="642" y1="532" x2="642" y2="36"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="706" y1="532" x2="706" y2="36"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="771" y1="532" x2="771" y2="36"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="835" y1="532" x2="835" y2="36"/> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="320,533 887,533 "/> <text x="320" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 0.0x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="320,533 320,538 "/> <text x="384" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 0.5x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="384,533 384,538 "/> <text x="448" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.0x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="448,533 448,538 "/> <text x="513" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.5x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="513,533 513,538 "/> <text x="577" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 2.0x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="577,533 577,538 "/> <text x="642" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 2.5x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="642,533 642,538 "/> <text x="706" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 3.0x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="706,533 706,538 "/> <text x="771" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 3.5x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="771,533 771,538 "/> <text x="835" y="543" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 4.0x </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="835,533 835,538 "/> <text x="312" y="57" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Classic 50%, n = 1,000 </text> <rect x="320" y="41" width="236" height="16" opacity="1" fill="#0072B2" stroke="none"/> <text x="561" y="49" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.8x build </text> <rect x="320" y="57" width="411" height="17" opacity="1" fill="#E69F00" stroke="none"/> <text x="736" y="65" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 3.2x scan </text> <text x="312" y="98" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Classic 1%, n = 1,000 </text> <rect x="320" y="82" width="279" height="16" opacity="1" fill="#0072B2" stroke="none"/> <text x="604" y="90" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 2.2x build </text> <rect x="320" y="98" width="406" height="17" opacity="1" fill="#E69F00" stroke="none"/> <text x="731" y="107" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 3.2x scan </text> <text x="312" y="140" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Blocked 1%, n = 1,000 </text> <rect x="320" y="123" width="186" height="17" opacity="1" fill="#0072B2" stroke="none"/> <text x="511" y="132" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.4x build </text> <rect x="320" y="140" width="219" height="16" opacity="1" fill="#E69F00" stroke="none"/> <text x="544" y="148" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.7x scan </text> <text x="312" y="181" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Classic 50%, n = 100,000 </text> <rect x="320" y="165" width="243" height="16" opacity="1" fill="#0072B2" stroke="none"/> <text x="568" y="173" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.9x build </text> <rect x="320" y="181" width="453" height="17" opacity="1" fill="#E69F00" stroke="none"/> <text x="778" y="189" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 3.5x scan </text> <text x="312" y="222" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Classic 1%, n = 100,000 </text> <rect x="320" y="206" width="215" height="16" opacity="1" fill="#0072B2" stroke="none"/> <text x="540" y="214" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.7x build </text> <rect x="320" y="222" width="381" height="17" opacity="1" fill="#E69F00" stroke="none"/> <text x="706" y="231" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 3.0x scan </text> <text x="312" y="264" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Blocked 1%, n = 100,000 </text> <rect x="320" y="247" width="191" height="17" opacity="1" fill="#0072B2" stroke="none"/> <text x="516" y="256" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.5x build </text> <rect x="320" y="264" width="207" height="16" opacity="1" fill="#E69F00" stroke="none"/> <text x="532" y="272" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.6x scan </text> <text x="312" y="305" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Classic 50%, n = 1,000,000 </text> <rect x="320" y="289" width="217" height="16" opacity="1" fill="#0072B2" stroke="none"/> <text x="542" y="297" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.7x build </text> <rect x="320" y="305" width="299" height="17" opacity="1" fill="#E69F00" stroke="none"/> <text x="624" y="313" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 2.3x scan </text> <text x="312" y="346" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Classic 1%, n = 1,000,000 </text> <rect x="320" y="330" width="176" height="16" opacity="1" fill="#0072B2" stroke="none"/> <text x="501" y="338" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.4x build </text> <rect x="320" y="346" width="256" height="17" opacity="1" fill="#E69F00" stroke="none"/> <text x="581" y="355" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 2.0x scan </text> <text x="312" y="388" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Blocked 1%, n = 1,000,000 </text> <rect x="320" y="371" width="163" height="17" opacity="1" fill="#0072B2" stroke="none"/> <text x="488" y="380" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.3x build </text> <rect x="320" y="388" width="131" height="16" opacity="1" fill="#E69F00" stroke="none"/> <text x="456" y="396" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.0x scan </text> <text x="312" y="429" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Classic 50%, n = 10,000,000 </text> <rect x="320" y="413" width="151" height="16" opacity="1" fill="#0072B2" stroke="none"/> <text x="476" y="421" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.2x build </text> <rect x="320" y="429" width="219" height="17" opacity="1" fill="#E69F00" stroke="none"/> <text x="544" y="437" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.7x scan </text> <text x="312" y="470" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Classic 1%, n = 10,000,000 </text> <rect x="320" y="454" width="133" height="16" opacity="1" fill="#0072B2" stroke="none"/> <text x="458" y="462" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.0x build </text> <rect x="320" y="470" width="197" height="17" opacity="1" fill="#E69F00" stroke="none"/> <text x="522" y="479" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.5x scan </text> <text x="312" y="512" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Blocked 1%, n = 10,000,000 </text> <rect x="320" y="495" width="151" height="17" opacity="1" fill="#0072B2" stroke="none"/> <text x="476" y="504" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.2x build </text> <rect x="320" y="512" width="124" height="16" opacity="1" fill="#E69F00" stroke="none"/> <text x="449" y="520" dy="0.5ex" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1.0x scan </text> </svg></div>
//!
//! Each cell is our speed over that of the fastest rival, and below it our nanoseconds for each digest.
//! Both are to build / to scan, as the median of three runs on one thread.
//!
//! | | n = 1,000 | 100,000 | 1 million | 10 million |
//! |---|--:|--:|--:|--:|
//! | `Classic` at 50% | 1.8 / 3.2 | 1.9 / 3.6 | 1.7 / 2.3 | 1.2 / 1.7 |
//! | in ns | 1.2 / 1.5 | 1.1 / 1.4 | 1.5 / 2.2 | 2.8 / 3.1 |
//! | `Classic` at 1% | 2.2 / 3.1 | 1.7 / 2.9 | 1.4 / 1.8 | 1.0 / 1.5 |
//! | in ns | 4.3 / 4.2 | 5.3 / 5.0 | 9.5 / 9.7 | 16.9 / 14.9 |
//! | `Blocked` at 1% | 1.4 / 1.7 | 1.5 / 1.6 | 1.3 / 1.0 | 1.2 / 1.0 |
//! | in ns | 1.5 / 1.9 | 1.7 / 2.2 | 2.8 / 4.1 | 4.9 / 6.0 |
//! | `Paper` at 1%, over a plain loop with `%` | 2.8 / 2.8 | 3.0 / 3.3 | 1.8 / 2.3 | |
//! | in ns | 6.8 / 6.6 | 5.5 / 5.2 | 10.7 / 9.5 | |
//!
//! A build includes deriving the keys and allocating. A scan gives the indices of the absent digests,
//! with a random half present. We decode the filter for each scan, while the rivals get one that is
//! ready. From a million on, a `Blocked` scan is about a tenth faster if it first
//! [copies the filter](crate::manual::choosing#large-filters), and that includes the time to copy.
//!
//! The rivals are fastbloom 0.17 with our m and k for `Classic`, and sbbf-rs-safe 0.3 with 10.5 bits an
//! element for `Blocked`. Each gets the faster of seeded xxh3 and foldhash, and our backend's CPU
//! features. sbbf is called through a pointer, so we also race the same *split block filter* inlined.
//! Neither library prefetches, so we add a plain filter of each layout that does, with whichever cache
//! hints suit the CPU best.
//!
//! ### Whole calls
//!
//! The same command times these calls on `Classic`, against fastbloom with seeded foldhash. In the
//! first three rows the rival also sizes, builds and copies its bits.
//!
//! | the call | at 10% | at 1% |
//! |---|--:|--:|
//! | `for_rate`, `build` and `to_bytes`, for 20 digests | 0.5 | 0.5 |
//! | the same for 200 | 1.3 | 1.5 |
//! | the same for 2,000 | 1.8 | 2.0 |
//! | `missing` for one shard of 64, on all of 90,000 digests | 1.2 | |
//! | `extend` over a `HashMap`'s keys | 1.6 | 1.6 |
//! | `missing_by` over a `HashMap`'s keys | 2.4 | 2.1 |
//! | `missing_into` with 99% of the set present | 2.2 | 2.1 |
//! | single `insert` | 0.7 | 0.7 |
//! | single `contains`, with half of the set present | 1.1 | 1.0 |
//! | the same with 99% present | 0.5 | 0.7 |
//!
//! So pass slices or iterators rather than single digests.
//!
//! ### What bounds them
//!
//! | case | bound |
//! |---|---|
//! | a few dozen digests | The fixed costs of sizing, deriving keys and two allocations. |
//! | `Classic` at 50%, and `Blocked`, in cache | Vector arithmetic, most of it to fold 256 bits under the key. |
//! | `Classic` at 1%, and `Paper` | Seven scattered loads or stores for each digest, which vectors cannot merge. |
//! | 10 million | Memory. We take about as long as a loop that only reads the digests and makes the scattered accesses, which `-- --full` times. A `Blocked` filter over 1 MB also folds each digest twice, which bounds it on AVX2. |
//! | single calls, and [the fallbacks](#the-fallbacks) | Our hash is made for vectors, and takes eight multiplies where the rivals' takes two. |
//!
//! ### Shards
//!
//! ```sh
//! cargo bench --bench shards    # about five minutes
//! ```
//!
//! Each cell is our speed over the fastest rival's, for `Sharding::build_slice` / `missing_many`, in one
//! run. Shards in any order have 1,232 bytes. Those in order have 32 KB, and the rivals are told where
//! each one's digests lie. Scans have 99% of the set present, and include opening the filters.
//!
//! | the set | the rival has | `Classic` 10% | `Classic` 1% | `Blocked` 1% |
//! |---|---|--:|--:|--:|
//! | a million in any order | the same shards | 1.3 / 2.3 | 1.3 / 2.0 | 1.1 / 1.2 |
//! | | one filter | 1.2 / 1.8 | 1.3 / 1.5 | 1.0 / 0.9 |
//! | ten million in order | the same shards | 1.5 / 1.8 | 1.5 / 1.8 | 0.9 / 0.9 |
//! | | one filter | 2.3 / 3.1 | 3.0 / 4.4 | 1.6 / 1.7 |
//!
//! For a million in any order, those two calls and `build_many` take 1.0 to 1.3 times as long as one
//! filter of ours. For 100,000 they take up to 1.5 times, since making the many filters and counting
//! their digests then weigh more. In order, they take 1.1 to 1.4 times as long as giving each filter
//! its own slice. `Sharding::build` copies the digests of its iterator, and so takes 1.2 to 1.6 times
//! as long as `build_slice`.
//!
//! ### Iterators, many peers and threads
//!
//! ```sh
//! cargo bench --all-features --bench features    # it takes 3.8 GB
//! ```
//!
//! | build / scan | against | `Classic` 50% | `Classic` 1% | `Blocked` 1% |
//! |---|---|--:|--:|--:|
//! | `extend` and `missing_by`, n = 100,000 | a slice | 0.5 / 0.4 | 0.7 / 0.6 | 0.6 / 0.4 |
//! | `par_insert_all` and `par_missing` on two threads, n = 10 million | one thread | 1.4 / 1.4 | 1.3 / 1.7 | 1.6 / 1.3 |
//!
//! An iterator costs a copy of each digest. For ten peers and a million digests, `build_many` and
//! `missing_many` are level with separate calls. They save only the reading of the set, so they can
//! help only where memory is slow and the filters are small.
//!
//! Threads start at half a million digests. Each builds its own copy of the filter, and the copies are
//! then merged. That is as fast as merging two halves by hand, and twice as fast from 30 million on.
//!
//! ## Gossip
//!
//! ```sh
//! cargo bench --bench reconciliation -- gossip network shards longest set
//! ```
//!
//! Two live sets open rounds in turn until they are equal, with the default burst and without offers.
//! The figures are medians. Bytes count both directions, without the bodies. CPU is the time in the
//! calls of both sides, without storing the elements. To compare it with your own machine's: building a
//! `Classic` filter of a million at 10% takes about 3 ms here. Loss hits every message, and bodies by
//! the dozen.
//!
//! | in common | only one side's, only the other's | loss | cap | rounds | KB | CPU, ms |
//! |--:|--:|--:|--:|--:|--:|--:|
//! | 1,000,000 | 12, 12 | | 1,232 | 1 | 0.77 | 0.03 |
//! | 1,000,000 | 2,500, 2,500 | | 1,232 | 1 | 85 | 0.72 |
//! | 1,000,000 | 15,000, 15,000 | | 1,232 | 2 | 422 | 4.4 |
//! | 1,000,000 | 150,000, 150,000 | | 1,232 | 5 | 2,508 | 104 |
//! | 0 | 1,000,000, 0 | | 1,232 | 23 | 7,899 | 221 |
//! | 0 | 500,000, 500,000 | | 1,232 | 12 | 3,778 | 149 |
//! | 1,000,000 | 15,000, 15,000 | 20% | 1,232 | 13 | 1,283 | 20 |
//! | 0 | 1,000,000, 0 | 20% | 1,232 | 58 | 13,094 | 312 |
//! | 0 | 1,000,000, 0 | | 65,536 | 2 | 192 | 27 |
//! | 0 | 1,000,000, 0 | | 256 | 131 | 13,099 | 890 |
//!
//! Between two nodes that take turns, and without loss, under one element in a thousand is sent twice.
//! With a cap of 1,232 bytes a round moves at most 52,480 elements in each direction, and that bounds
//! the rounds that an empty node needs. Most of its bytes are the full node's filters, which ask for
//! whatever the empty one may have of its own. The CPU of a large difference is bound by cache misses,
//! since the digests of a range lie all over the set.
//!
//! ### Many peers
//!
//! An empty node joins a million, in rounds with all its peers at once. *Copies* are how often each
//! body arrives.
//!
//! | peers | offers | rounds | KB | copies |
//! |--:|---|--:|--:|--:|
//! | 1 | yes | 23 | 20,884 | 1.00 |
//! | 8 | yes | 6 | 32,747 | 1.00 |
//! | 8 | no | 6 | 13,797 | 1.73 |
//!
//! The next table is a simulated network under steady writes. Its nodes lie on a ring, and start with
//! the same 20,000 elements. Four peers are those 1 and 5 places away, and 32 are the nearest. Each
//! link has a delay of 25 to 150 ms, with up to 10 of jitter, and loses 1%. There are 2,000 writes a
//! second for 6 s, at random nodes. An id is asked for again after 500 ms.
//!
//! At every tick, a node gossips or trades filters with one random peer. If it announces, it sends the
//! 6-byte ids of its new elements to every peer that has not announced them itself. Bytes are for each
//! write and node, and copies include those that are lost.
//!
//! | | copies | bytes of messages | seconds until all hold a write: median | 99 in 100 |
//! |---|--:|--:|--:|--:|
//! | **16 nodes, 4 peers, a tick of 100 ms** | | | | |
//! | gossip with offers | 1.01 | 80 | 1.4 | 2.1 |
//! | gossip without | 2.35 | 49 | 0.9 | 1.2 |
//! | announcing, and gossip each second | 1.01 | 25 | 1.0 | 1.5 |
//! | filters in shards at 50% | 1.90 | 65 | 1.1 | 1.6 |
//! | **64 nodes, 32 peers, 100 ms** | | | | |
//! | gossip with offers | 1.01 | 75 | 1.6 | 2.2 |
//! | gossip without | 2.30 | 49 | 1.1 | 1.4 |
//! | announcing, and gossip each second | 1.01 | 144 | 0.9 | 1.4 |
//! | filters in shards at 50% | 1.85 | 67 | 1.3 | 1.8 |
//! | **16 nodes, 4 peers, 500 ms** | | | | |
//! | gossip with offers | 1.01 | 35 | 2.8 | 4.1 |
//! | gossip without | 1.26 | 25 | 2.4 | 3.5 |
//! | announcing, and gossip each second | 1.01 | 27 | 1.6 | 2.2 |
//! | filters in shards at 50% | 1.13 | 25 | 3.9 | 6.5 |
//!
//! With offers, most of the bytes are tables. Each round pays for the whole difference with that peer,
//! which includes what is already on its way from others. So a longer tick costs fewer bytes.
//!
//! ### Slow links and stalled peers
//!
//! ```sh
//! cargo test --test simulation mesh -- --nocapture
//! ```
//!
//! The same simulation, with [`Asking`](crate::manual::gossip#many-peers-offers). In the *mesh*, 16 nodes are all
//! peers of each other, each on 100 Mbit/s with a queue of 100 ms, and bodies have 600 bytes. Each
//! figure is the worst of its seeds.
//!
//! | situation | outcome |
//! |---|---|
//! | A node of the mesh restarts, and lacks 60,000. | 1.08 copies, in 5.9 s |
//! | A node lacks 5,000 bodies of 20 KB, and has four peers on 10 Mbit/s each. The wire needs 20 s. | 1.01 copies, in 29 s, with 2.5 MB queued |
//! | The same with 20,000 bodies, which `--ignored` runs. | 1.01 copies, in 116 s, with 2.5 MB queued |
//! | A node of the mesh opens a round with all others at every tick, and never delivers. | writes spread in 1.05 s at the median |
//! | A node lacks 1,000, and the nearest of its four peers never delivers. | all come in 2.1 s |
//! | Four nodes of the mesh refuse 30% of the writes. | 136 bytes of messages a write for each of them, and 2.2 s until 99 writes in 100 have spread. With a set for each class, 52 and 1.6. |
//!
//! ### Ten million
//!
//! Two sets of ten million sync as one live set each, and as [16 shards](crate::manual::gossip#large-sets), with a
//! cap of 1,232 bytes.
//!
//! | difference | shards | rounds | KB | CPU, ms | the longest call, ms |
//! |--:|--:|--:|--:|--:|--:|
//! | 20,000 | 1 | 1 | 372 | 2.5 | 0.22 |
//! | | 16 | 1 | 360 | 3.6 | 0.13 |
//! | 100,000 | 1 | 28 | 17,366 | 2,485 | 38 |
//! | | 16 | 2 | 1,775 | 12 | 0.20 |
//!
//! ### The longest calls
//!
//! If you hold a lock around a live set of a million, these are the waits that others see. They grow
//! with the set, except for `remove`.
//!
//! | call | ms |
//! |---|--:|
//! | the longest `answer` of a round that needs filters, with a cap of 1,232 | 2.9 |
//! | an `insert` that grows the set, which `reserve` avoids | 7.0 |
//! | `reseed` | 21 |
//! | dropping 500 with `retain_with` / with `remove` | 6.2 / 0.15 |
//! | dropping 50,000 | 18 / 11 |
//!
//! ### A live set as a set
//!
//! | `LiveSet`, over a `HashSet` with foldhash / with SipHash | n = 10,000 | n = 1 million |
//! |---|--:|--:|
//! | `insert`, from empty | 0.4 / 1.5 | 0.7 / 1.3 |
//! | `extend` | 0.4 / 1.3 | 2.5 / 4.3 |
//! | `contains` | 0.5 / 2.3 | 0.7 / 2.1 |
//! | `remove` and `insert` | 0.3 / 0.8 | 0.3 / 0.8 |
//!
//! A lookup must first make the id, and a write updates up to 20 cells. If a tenth of a million
//! elements are crowded into one leaf, those take 2 to 3 times as long to insert. A set below 16,384
//! elements keeps fewer tables, so one of 16,000 takes up to 1.6 times as long to sync as one of
//! 17,000, and up to 5.2 times with a cap of 256.
//!
//! ## Beside other methods
//!
//! ```sh
//! cargo bench --bench reconciliation -- beside --chart=docs/reconciliation.svg
//! ```
//!
//! Two sets of a million digests sync until both hold the union, with the difference split evenly
//! between them. Bytes count both directions, with the 32 bytes of each differing digest. Trips are one
//! way, and count until both sides hold those digests.
//!
//! <div style="overflow-x: auto"><svg width="900" height="560" viewBox="0 0 900 560" xmlns="http://www.w3.org/2000/svg"> <rect x="0" y="0" width="900" height="560" opacity="1" fill="#FFFFFF" stroke="none"/> <text x="450" y="21" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="16.129032258064516" opacity="1" fill="#000000"> Bytes to bring two sets of a million digests to their union </text> <text x="490" y="544" dy="-0.5ex" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> elements that only one side has </text> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="96" y1="493" x2="96" y2="42"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="263" y1="493" x2="263" y2="42"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="430" y1="493" x2="430" y2="42"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="598" y1="493" x2="598" y2="42"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="765" y1="493" x2="765" y2="42"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="96" y1="451" x2="883" y2="451"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="96" y1="369" x2="883" y2="369"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="96" y1="287" x2="883" y2="287"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="96" y1="206" x2="883" y2="206"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="96" y1="124" x2="883" y2="124"/> <line opacity="0.2" stroke="#000000" stroke-width="1" x1="96" y1="42" x2="883" y2="42"/> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="95,42 95,493 "/> <text x="86" y="451" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1 KB </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="90,451 95,451 "/> <text x="86" y="369" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 10 KB </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="90,369 95,369 "/> <text x="86" y="287" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 100 KB </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="90,287 95,287 "/> <text x="86" y="206" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1 MB </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="90,206 95,206 "/> <text x="86" y="124" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 10 MB </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="90,124 95,124 "/> <text x="86" y="42" dy="0.5ex" text-anchor="end" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 100 MB </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="90,42 95,42 "/> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="96,494 883,494 "/> <text x="96" y="504" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 10 </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="96,494 96,499 "/> <text x="263" y="504" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 100 </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="263,494 263,499 "/> <text x="430" y="504" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 1,000 </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="430,494 430,499 "/> <text x="598" y="504" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 10,000 </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="598,494 598,499 "/> <text x="765" y="504" dy="0.76em" text-anchor="middle" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> 100,000 </text> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="1" points="765,494 765,499 "/> <polyline fill="none" opacity="1" stroke="#882255" stroke-width="3" points="96,431 263,384 430,310 598,231 765,152 883,101 "/> <polyline fill="none" opacity="1" stroke="#332288" stroke-width="3" points="96,435 263,396 430,311 598,231 765,156 883,104 "/> <polyline fill="none" opacity="1" stroke="#0072B2" stroke-width="3" points="96,446 263,394 430,316 598,236 765,156 883,104 "/> <polyline fill="none" opacity="1" stroke="#F0E442" stroke-width="3" points="96,443 263,390 430,314 598,232 765,156 883,104 "/> <polyline fill="none" opacity="1" stroke="#56B4E9" stroke-width="3" points="96,447 263,386 430,309 598,228 765,146 883,89 "/> <polyline fill="none" opacity="1" stroke="#E69F00" stroke-width="3" points="96,185 263,168 430,154 598,140 765,126 883,92 "/> <polyline fill="none" opacity="1" stroke="#D55E00" stroke-width="3" points="96,175 263,150 430,150 598,134 765,122 883,88 "/> <polyline fill="none" opacity="1" stroke="#009E73" stroke-width="3" points="96,343 263,268 430,193 598,121 765,64 883,53 "/> <polyline fill="none" opacity="1" stroke="#CC79A7" stroke-width="3" points="96,427 263,375 430,298 598,217 "/> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="3" points="96,83 263,83 430,83 598,83 765,81 883,75 "/> <polyline fill="none" opacity="1" stroke="#969696" stroke-width="1" points="96,491 883,107 "/> <rect x="632" y="257" width="247" height="232" opacity="1" fill="#FFFFFF" stroke="none"/> <rect x="632" y="257" width="247" height="232" opacity="1" fill="none" stroke="#000000"/> <text x="672" y="267" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Gossip </text> <text x="672" y="287" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> packets </text> <text x="672" y="307" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Reconciler </text> <text x="672" y="327" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Exchange </text> <text x="672" y="347" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> Sketch, each way </text> <text x="672" y="367" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> filters at 50% </text> <text x="672" y="387" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> filters at 1% </text> <text x="672" y="407" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> negentropy </text> <text x="672" y="427" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> riblt </text> <text x="672" y="447" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> every digest </text> <text x="672" y="467" dy="0.76em" text-anchor="start" font-family="sans-serif" font-size="12.903225806451614" opacity="1" fill="#000000"> the differing digests alone </text> <polyline fill="none" opacity="1" stroke="#882255" stroke-width="3" points="642,273 662,273 "/> <polyline fill="none" opacity="1" stroke="#332288" stroke-width="3" points="642,293 662,293 "/> <polyline fill="none" opacity="1" stroke="#0072B2" stroke-width="3" points="642,313 662,313 "/> <polyline fill="none" opacity="1" stroke="#F0E442" stroke-width="3" points="642,333 662,333 "/> <polyline fill="none" opacity="1" stroke="#56B4E9" stroke-width="3" points="642,353 662,353 "/> <polyline fill="none" opacity="1" stroke="#E69F00" stroke-width="3" points="642,373 662,373 "/> <polyline fill="none" opacity="1" stroke="#D55E00" stroke-width="3" points="642,393 662,393 "/> <polyline fill="none" opacity="1" stroke="#009E73" stroke-width="3" points="642,413 662,413 "/> <polyline fill="none" opacity="1" stroke="#CC79A7" stroke-width="3" points="642,433 662,433 "/> <polyline fill="none" opacity="1" stroke="#000000" stroke-width="3" points="642,453 662,453 "/> <polyline fill="none" opacity="1" stroke="#969696" stroke-width="1" points="642,473 662,473 "/> </svg></div>
//!
//! KB, and in brackets the trips:
//!
//! | difference | 10 | 1,000 | 10,000 | 100,000 | 500,000 |
//! |---|--:|--:|--:|--:|--:|
//! | Gossip | 1.7 (4) | 52.4 (5) | 491 (5) | 4,612 (13) | 19,102 (29) |
//! | bare packets | 1.6 (3) | 51.2 (4) | 488 (4) | 4,083 (8) | 17,552 (8) |
//! | Reconciler | 1.1 (5) | 44.2 (5) | 430 (5) | 4,082 (7) | 17,550 (7) |
//! | Exchange | 1.3 (5) | 47.4 (5) | 474 (5) | 4,082 (7) | 17,550 (7) |
//! | Sketch, each way | 1.1 (2) | 54.8 (2) | 537 (2) | 5,344 (2) | 26,690 (2) |
//! | filters at 1% | 2,399 (2) | 4,830 (4) | 7,539 (6) | 10,634 (6) | 27,386 (8) |
//! | negentropy | 20.8 (7) | 1,418 (7) | 10,888 (7) | 54,053 (7) | 74,424 (7) |
//! | riblt | 2.0 (2) | 74.6 (2) | 735 (2) | skipped | skipped |
//! | every digest | 32,000 (2) | 32,016 (2) | 32,160 (2) | 33,600 (2) | 40,000 (2) |
//!
//! Milliseconds of CPU on both sides, to set up + to sync. The set-up is what a long-lived peer keeps
//! up to date between syncs, and so pays only once.
//!
//! | difference | 10 | 1,000 | 10,000 | 100,000 | 500,000 |
//! |---|--:|--:|--:|--:|--:|
//! | Gossip | 93 + 0.03 | 103 + 0.22 | 86 + 1.16 | 83 + 43 | 112 + 138 |
//! | bare packets | 92 + 0.03 | 109 + 0.16 | 81 + 1.30 | 81 + 25 | 75 + 38 |
//! | Reconciler | 0 + 15 | 0 + 14 | 0 + 14 | 0 + 25 | 0 + 38 |
//! | Exchange | 90 + 0.04 | 93 + 0.17 | 80 + 0.96 | 76 + 25 | 103 + 48 |
//! | Sketch, each way | 8 + 11 | 6 + 11 | 7 + 11 | 9 + 23 | 15 + 145 |
//! | filters at 1% | 7 + 30 | 7 + 53 | 6 + 79 | 7 + 82 | 7 + 134 |
//! | negentropy | 203 + 17 | 179 + 62 | 183 + 182 | 177 + 367 | 191 + 437 |
//! | riblt | 1350 + 0.03 | 2038 + 2 | 2372 + 74 | skipped | skipped |
//! | every digest | 168 + 22 | 183 + 21 | 161 + 21 | 161 + 24 | 168 + 39 |
//!
//! Gossip goes on until one more opening has shown that the sets are equal, and that counts too.
//! Bare packets guess a difference of 100, and fall back to an exchange. Sketches and riblt 0.1, a
//! rateless invertible Bloom lookup table, are told the size of the difference. riblt is charged 41
//! bytes a symbol, and is skipped where its decoder is too slow. negentropy 0.5 has no limit on a
//! message's size, and all timestamps are equal. It does better when the difference is the most recent
//! elements.
//!
//! From a difference of about 30,000, an `Exchange` copies its set, which is most of its time.
//! For such a difference over a reliable stream, it still beats gossip in datagrams. If you name
//! elements in far fewer than 32 bytes, sending all the names is cheaper than "every digest" shows.
//!
//! ## Weight
//!
//! This is what the crate adds to a small program that builds one filter and scans it. Compile times
//! are CPU, as a multiple of the time for fastbloom with all its dependencies.
//!
//! ```sh
//! scripts/weight
//! ```
//!
//! | | in a release build |
//! |---|--:|
//! | compiling this crate alone | 2.1x |
//! | compiling it with its dependencies | 4.7x |
//! | machine code | 373 KB |
//! | the same with `rayon` and `serde` in use | 450 KB |
//!
//! ### Debug builds, and builds for size
//!
//! ```sh
//! CARGO_PROFILE_BENCH_OPT_LEVEL=z cargo bench --bench peers -- "n = 100,000;"
//! ```
//!
//! The kernels are many times slower in a debug build. With `opt-level = "s"` or `"z"`, AVX-512 and
//! AVX2 take up to about 3 times as long as in a release build, but at most about half as long as the
//! scalar backend. For the kernels' full speed in either, override the level for this crate alone:
//!
//! ```toml
//! [profile.release.package.distbloom]    # or profile.dev
//! opt-level = 3
//! ```
//!
//! That does not reach what is compiled with your own code: a single `insert` or `contains`, and a loop
//! over your iterator, as in `extend`. Those need a higher level for your crate. `digest::sha256` needs
//! one for `sha2` too.
//!
//! ## Memory
//!
//! Give a thread 128 KB of stack in a release build, and 256 KB in a debug build. That leaves room even
//! under fat LTO. A build or a scan uses no heap beyond the filters and the result, except as this
//! table says:
//!
//! | call or type | heap |
//! |---|---|
//! | `build_many` | For shards, 1.6 MB and 48 bytes for each, plus a copy of their bits of up to 4 bytes a digest. |
//! | `missing_many` | 1.6 MB and 40 bytes for each filter. For shards it is 72 bytes each, plus the same copy. |
//! | `par_insert_all` | Copies of the filter, within half of the digests' own bytes together or 2 MB for each thread. |
//! | `par_missing` | 1.1 MB. |
//! | `Sharding` | 136 bytes for each shard, and a copy of their bits unless the set is in order. Unless it is a sorted slice without repeats, also a copy of the digests of crowded shards, or of the whole set if it is very uneven. |
//! | `LiveSet` | 39 to 48 bytes an element from a million on. A smaller one takes up to 80 bytes an element, plus 940 KB. During `extend`, up to 16 times what it needs. A `retain` of many makes a second index, of up to 11 bytes for each element that there is room for. |
//! | `Summary` | 430 KB. |
//! | `Reconciler` | For each element, under a byte if the sets are nearly equal, and up to 18 if they are disjoint. |
//! | `Exchange` | What the difference needs. If it copies the set, 32 bytes an element more than a `Reconciler`. |
//!
//! `tests/memory.rs` checks these, and [security](crate::manual::security) has what a peer can make you use.
//!
//! ## Other targets
//!
//! The docs of `Backend::best` say which backend each target gets, and `cargo bench --bench backends`
//! compares those of your CPU with criterion.
//!
//! ### The fallbacks
//!
//! ```sh
//! cargo bench --bench fallbacks    # half a minute
//! ```
//!
//! Without AVX2, x86 gets the *portable* backend, on SSE2. Targets without vectors get the *scalar*
//! one. Here the rivals are compiled without AVX2 too. Each cell is our speed over theirs, to build /
//! to scan, as the median of three runs.
//!
//! | | backend | n = 1,000 | 100,000 | 2 million |
//! |---|---|--:|--:|--:|
//! | `Classic` at 50%, over fastbloom | portable | 0.9 / 1.9 | 1.1 / 2.1 | 1.2 / 2.1 |
//! | | scalar | 0.7 / 1.7 | 0.7 / 1.7 | 0.7 / 1.5 |
//! | `Classic` at 1%, over fastbloom | portable | 1.5 / 1.3 | 1.4 / 1.5 | 1.3 / 1.7 |
//! | | scalar | 0.8 / 1.1 | 0.7 / 1.2 | 0.7 / 1.0 |
//! | `Blocked` at 1%, over a split block filter on SSE2 | portable | 0.8 / 0.8 | 0.8 / 0.8 | 0.9 / 1.0 |
//! | | scalar | 0.5 / 0.6 | 0.5 / 0.6 | 0.6 / 0.8 |
//! | the same, over one that goes word by word | scalar | 0.9 / 0.9 | 0.9 / 0.9 | 0.7 / 1.0 |
//!
//! On x86 the scalar backend still hashes with SSE2, so other targets can differ.
//!
//! ### WebAssembly
//!
//! This is `Classic` against fastbloom, to build / to scan, on 100,000 digests under Node.
//!
//! ```sh
//! scripts/wasm benches
//! ```
//!
//! | | 50% | 10% | 1% |
//! |---|--:|--:|--:|
//! | scalar | 0.8 / 1.7 | 1.8 / 2.1 | 2.1 / 1.8 |
//! | with `-C target-feature=+simd128` | 2.7 / 3.3 | 3.6 / 3.4 | 4.1 / 2.5 |
//!
//! ### NEON, on a model
//!
//! **These are not timings.** qemu lists the instructions that 1,000 digests execute, with 99% present,
//! and llvm-mca 22 runs that list on its models of four Neoverse cores. A ratio is the rival's modelled
//! cycles over ours. The rivals are fastbloom and sbbf, with seeded foldhash. On an Arm machine,
//! `cargo bench` gives real times.
//!
//! ```sh
//! scripts/neon-cycles
//! ```
//!
//! | build / scan | our instructions a digest | the rival's | N1 | V1 | N2 | V2 |
//! |---|--:|--:|--:|--:|--:|--:|
//! | `Classic` at 50% | 16 / 20 | 23 / 38 | 1.9 / 2.0 | 1.4 / 1.7 | 1.0 / 1.4 | 1.2 / 1.7 |
//! | `Classic` at 10% | 26 / 36 | 49 / 62 | 1.9 / 1.7 | 1.7 / 1.8 | 1.5 / 1.5 | 1.5 / 1.6 |
//! | `Classic` at 1% | 43 / 68 | 97 / 109 | 1.9 / 1.6 | 1.9 / 1.8 | 1.6 / 1.3 | 1.7 / 1.4 |
//! | the same, in a filter of 36 KB | 64 / 68 | 97 / 109 | 1.4 / 1.6 | 1.6 / 1.8 | 1.1 / 1.3 | 1.3 / 1.4 |
//! | `Blocked` at 1% | 26 / 24 | 52 / 57 | 1.5 / 1.7 | 1.3 / 2.0 | 1.2 / 1.5 | 1.6 / 1.9 |
//!
//! The model has no cache misses and no mispredicted branches, and never waits for a store. On a Zen 3,
//! the same method came within a fifth of the timed ratios for scans. It flattered builds of `Classic`,
//! with 3.5 to 3.9 where timing gave 2.1 to 2.2. N2 has only two vector units, which the hash keeps
//! busy.
