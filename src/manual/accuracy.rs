// Written by `scripts/manual` from `docs`. Do not edit it.

//! # Accuracy
//!
//! A filter has m bits and k probes, and holds n elements. [How it works](crate::manual::how_it_works) defines the
//! terms.
//!
//! For `Classic` and `Blocked`, the mean false positive rate over seeds is within 1% of
//! `params.rate(n)`, and so at most 1.01 times the rate asked for. False positives under two seeds are
//! independent, consecutive nonces included. This is tested from 1 to 10 million elements, on random
//! digests and on others. It assumes that nobody picks elements [knowing the seed](crate::manual::security).
//!
//! A single filter varies around the mean, a small one widely. `present_rate()` gives its own rate.
//!
//! ## The formulas
//!
//! The textbook's (1 − e^(−kn/m))^k is too low for small filters and for blocks. `params.rate` is exact
//! for ideal hashing, and a test checks it against a direct count.
//!
//! - `Classic` and `Paper`: a query probes j distinct bits. The rate is the sum, over j, of the chance
//!   that k throws at m bits hit exactly j, times the chance that kn throws cover j given bits. The
//!   second is the sum, for i from 0 to j, of (−1)^i C(j, i) (1 − i/m)^(kn).
//! - `Blocked`: there are m / 32k blocks, and a block's load j is binomial: n trials, each with a
//!   chance of 32k / m. The rate is the mean of (1 − (31/32)^j)^k.
//!
//! ## Bits an element
//!
//! From `Params::for_rate` at n = 100,000, with k in brackets.
//! `cargo test --test library sizing -- --nocapture` prints the shapes.
//!
//! | layout | 50% | 10% | 1% | 0.1% |
//! |---|--:|--:|--:|--:|
//! | `Classic` | 1.44 (1) | 4.81 (3) | 9.59 (7) | 14.38 (10) |
//! | `Blocked` | 1.44 (1) | 5.02 (4) | 10.53 (8) | 16.89 (8) |
//!
//! ## Measured
//!
//! ```sh
//! cargo test --release --test library accuracy -- --ignored --nocapture --test-threads 1
//! ```
//!
//! The suite is seeded, so any CPU prints the same figures. It takes some minutes, and
//! `cargo test` runs a quick version.
//!
//! Each cell is the measured rate over the predicted one, with its standard error. The suite fails if
//! one is off by more than 1% plus 4.5 errors. It holds the overlap of false positives under
//! consecutive nonces to the same bound, and fails if any digest stays hidden under all seeds.
//!
//! ### Random digests
//!
//! The suite tries rates from 50% to 1e-6 with 1 to 10 million elements. Here are some of its rows.
//! Each row tries four sizes of filter: the smallest that will do, and the next that are odd, a power
//! of two, and three times a power of two. For `Blocked` those count cache lines. Each filter is filled
//! to the rate, and the cell shows the worst. *Counted* comes from testing absent digests. *From the
//! bits* is `present_rate()`, which stays precise where false positives are too rare to count.
//!
//! | rate | n | Classic, counted | from the bits | Blocked, counted | from the bits |
//! |--:|--:|--:|--:|--:|--:|
//! | 0.5 | 100000 | 1.000 ± 0.000 | 1.000 ± 0.000 | 1.000 ± 0.000 | 1.000 ± 0.000 |
//! | 0.01 | 1 | 1.002 ± 0.007 | 1.003 ± 0.007 | 1.000 ± 0.002 | 1.000 ± 0.000 |
//! | 0.01 | 10000000 | 1.002 ± 0.001 | 1.000 ± 0.000 | 1.001 ± 0.001 | 1.000 ± 0.000 |
//! | 0.001 | 1 | 1.002 ± 0.005 | 0.999 ± 0.003 | 1.024 ± 0.009 | 1.001 ± 0.001 |
//! | 1e-6 | 100000 | 1.141 ± 0.076 | 1.000 ± 0.000 | 1.047 ± 0.072 | 1.003 ± 0.002 |
//!
//! ### Digests that are far from random
//!
//! The suite tries 22 families of digests at n = 1,000,000: short values that are padded, shared
//! prefixes and suffixes, text, and counters in various 32-bit words. The absent digests are taken from
//! among the same values as the set's, so each has close neighbours in the set. The rates are counted.
//! The last row is the worst of 58 more families at n = 200,000; at 1e-6 each expects only 20 false
//! positives, so the worst is well above its mean.
//!
//! | digests | Classic 50% | 1% | 1e-6 | Blocked 50% | 1% | 1e-6 |
//! |---|--:|--:|--:|--:|--:|--:|
//! | random 16 bytes, zero-padded | 1.000 ± 0.000 | 0.997 ± 0.002 | 0.960 ± 0.100 | 1.000 ± 0.000 | 1.000 ± 0.002 | 1.030 ± 0.101 |
//! | four bits from one digest | 1.000 ± 0.000 | 1.003 ± 0.002 | 0.950 ± 0.100 | 1.000 ± 0.000 | 0.998 ± 0.002 | 1.010 ± 0.107 |
//! | counters in the low bits of words [0, 1, 4, 5] | 1.000 ± 0.000 | 1.000 ± 0.002 | 1.050 ± 0.100 | 1.000 ± 0.000 | 1.001 ± 0.002 | 1.030 ± 0.111 |
//! | a counter at any offset, in either byte order | 1.001 ± 0.000 | 1.007 ± 0.004 | 1.850 ± 0.315 | 1.001 ± 0.000 | 1.007 ± 0.004 | 1.550 ± 0.282 |
//!
//! ### The worst case that we know
//!
//! The hash first folds a digest to 64 bits under a key. Digests made of small counters in words 0, 1,
//! 4 and 5 fold alike most often: among 10 million, about one absent digest in 25,000 folds like a
//! member. Low rates therefore spread their probes over several keys. Counted, at n = 10,000,000:
//!
//! | rate | Classic | Blocked |
//! |--:|--:|--:|
//! | 0.006 | 1.003 ± 0.001 (k = 7) | 1.001 ± 0.001 (k = 8) |
//! | 0.003 | 1.005 ± 0.002 (k = 8) | 1.002 ± 0.001 (k = 8) |
//! | 0.001 | 1.005 ± 0.003 (k = 10) | 1.005 ± 0.002 (k = 8) |
//! | 1e-6 | 0.975 ± 0.081 (k = 20) | 1.060 ± 0.071 (k = 16) |
//!
//! The effect grows with n. For well over 10 million digests of that kind, hash them first.
