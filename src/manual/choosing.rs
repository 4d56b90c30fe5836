// Written by `scripts/manual` from `docs`. Do not edit it.

//! # Choosing a method
//!
//! [How it works](crate::manual::how_it_works) defines the terms, and [performance](crate::manual::performance) has the
//! figures.
//!
//! To keep sets in sync, [use `Gossip`](crate::manual::gossip). To build a protocol of your own from the paper's
//! filters, use `Filter`. The rest are for special needs:
//!
//! | use | when |
//! |---|---|
//! | [`Exchange`](#exchanges) | You have a `LiveSet` and a reliable stream, and one conversation must give the whole difference. |
//! | [`Reconciler`](#exchanges) | The same, for a `&[Digest]` that you compare only once. |
//! | `Sketch` | You have a `&[Digest]`, you know a bound on the difference, and you can send only one message. |
//! | [bare packets](#bare-packets) | You want the ids that differ and no more, or you have very many small sets. |
//!
//! ## The examples
//!
//! Each is in the `examples` folder, and `--help` lists its flags. The last two are crates of their
//! own, so they are only in the repository.
//!
//! | example | what it shows |
//! |---|---|
//! | `udp` | `Gossip` with offers among four processes, with loss and delay. Start here. |
//! | `reconcile` | Comparing two directory trees, here or on another host, by an exchange. With no arguments, it syncs two generated sets in three ways. |
//! | `gossip` | The [paper's experiments](crate::manual::paper). It uses only filters, and not the `Gossip` type. |
//! | `replica` | `Gossip` over TCP with tokio, on a set in 16 shards. |
//! | `database` | `Gossip` over HTTP, with a `Summary` and a `Lookup` on SQLite. |
//!
//! ## Filters by hand
//!
//! ### Layout
//!
//! | layout | pick it for |
//! |---|---|
//! | `Classic` | The fewest bytes. Start here. |
//! | `Blocked` | Speed at rates of 10% and below, above all once the filter outgrows the cache. Its size is a multiple of 64 bytes. |
//! | `Paper` | Talking to the Go library of the paper's authors, and nothing else. See [its trap](crate::manual::paper#the-trap). |
//!
//! [Accuracy](crate::manual::accuracy#bits-an-element) has the bits that each needs.
//!
//! ### Rate
//!
//! To leave only one lacking element in N hidden takes about 1.44 log2 N bits for each element of the
//! set. That total is the same whether you send it as one filter or as many. So the rate only trades
//! the size of a round against the number of rounds, which `rounds_needed` tells you.
//!
//! | rate | pick it when |
//! |---|---|
//! | 50% | You gossip with many peers all the time. It has the smallest filters and the fastest kernels. |
//! | 10% | You send each filter as datagrams, and want fewer rounds than 50% takes. |
//! | 1% or lower | Trips are expensive, or there is only one peer. |
//!
//! ### Large filters
//!
//! A `FilterRef` reads the bits where they lie in your buffer, and there half of a `Blocked` filter's
//! blocks can cross a cache line. So to scan a whole set against a `Blocked` filter of a megabyte or
//! more, open it with `Filter::from_bytes`. That copies and aligns the bits, and
//! [is faster in all](crate::manual::performance#filters).
//!
//! ### Shards
//!
//! `Sharding` splits a set by the leading bits of its digests into *shards*, and builds a small filter
//! for each. That serves two ends, and [the figures](crate::manual::performance#shards) cover both.
//!
//! **To fit datagrams,** ask for filters of at most 1,232 bytes. Together they take a sixth to a third
//! more bytes than one filter. Collect those that arrive, and scan against all of them with one call of
//! `missing_many`, which gives each filter's indices into your set. A call of `missing` or
//! `missing_capped` for each would read your whole set each time.
//!
//! Limit your reply as a whole, and not for each filter. The shards of an empty peer are just one
//! filter, so a limit for each would starve the peer that needs most. When you cut a reply, start at
//! another place each time. Otherwise a peer that refuses the first elements never gets the later ones.
//! The docs of `missing_capped` show how, also for a budget of bytes.
//!
//! **To speed up a large set,** ask for filters of at most 32 KB, which take about 3% more bytes. If
//! the digests of each shard lie together, its filter stays in the cache while they pass. You need not
//! say that a set is in order, and a digest out of place changes only the speed. Do not sort a set just
//! for one filter, since that takes far longer than it saves.
//!
//! ```rust
//! use distbloom::{Digest, Error, Filter, FilterRef, Layout, Params, Seed, Shard, Sharding, digest};
//!
//! fn main() -> Result<(), Error> {
//!     let mut sorted = Vec::from_iter((0..100_000_u32).map(|i| digest::sha256(&i.to_le_bytes())));
//!     sorted.sort_unstable();
//!     let seed = Seed::from(1); // another in each round
//!     let filters = Sharding::new(Layout::Classic, 32_768, 0.01)?.build_slice(&seed, &sorted[1..])?;
//!     let received = Vec::from_iter(filters.iter().map(FilterRef::from));
//!     assert_eq!(distbloom::missing_many(&received, &sorted).concat(), [0]);
//!
//!     // A set that changes can be buckets by the first byte, each in any order.
//!     let mut buckets: Vec<Vec<Digest>> = vec![Vec::new(); 256];
//!     sorted.iter().for_each(|digest| buckets[usize::from(digest[0])].push(*digest));
//!     let mut to_send = Vec::new();
//!     for (prefix, bucket) in (0..).zip(&buckets) {
//!         let params = Params::for_rate(Layout::Classic, bucket.len(), 0.01)?;
//!         let mut filter = Filter::for_shard(params, &seed, Shard::new(8, prefix)?);
//!         filter.insert_all(bucket);
//!         to_send.push(filter.to_bytes());
//!     }
//!
//!     // Scan only the buckets of each shard that comes, whatever the length of its prefix. Its filter
//!     // passes over the digests of other shards.
//!     let mut lacked = Vec::new();
//!     for filter in &received {
//!         let range = filter.shard().range();
//!         for bucket in &buckets[range.start()[0].into()..=range.end()[0].into()] {
//!             lacked.extend(filter.missing(bucket).into_iter().map(|i| bucket[i]));
//!         }
//!     }
//!     assert_eq!(lacked, [sorted[0]]);
//!     Ok(())
//! }
//! ```
//!
//! Buckets suit a smaller set too, if its records are in a map. `missing_many` needs a slice, so you
//! would otherwise copy every digest out of the map in each round.
//!
//! ### A few shards, or one range
//!
//! `missing_many` reads the whole set, however few shards have come. If your set is sorted, give each
//! filter only its own slice, which also makes a task for rayon.
//!
//! A node that owns one range of the digests shards its set as any other does. The shards still cover
//! all digests, and the empty ones would ask for everything outside its range. So it sends only those
//! that overlap its range. Those at its ends reach beyond it, so tell the peer the range too.
//!
//! ```rust
//! use std::ops::RangeInclusive;
//!
//! use distbloom::{Digest, Error, Layout, Seed, Sharding, digest};
//!
//! fn within(sorted: &[Digest], range: RangeInclusive<Digest>) -> &[Digest] {
//!     let rest = &sorted[sorted.partition_point(|digest| digest < range.start())..];
//!     &rest[..rest.partition_point(|digest| digest <= range.end())]
//! }
//!
//! fn main() -> Result<(), Error> {
//!     let mut sorted = Vec::from_iter((0..100_000_u32).map(|i| digest::sha256(&i.to_le_bytes())));
//!     sorted.sort_unstable();
//!     let owned = [0x40; 32]..=[0x90; 32];
//!     let mine = within(&sorted, owned.clone());
//!
//!     let sharding = Sharding::new(Layout::Classic, 1_232, 0.01)?;
//!     let mut filters = sharding.build_slice(&Seed::from(1), &mine[1..])?;
//!     filters.retain(|filter| {
//!         let range = filter.shard().range();
//!         range.start() <= owned.end() && owned.start() <= range.end()
//!     });
//!
//!     // On the peer, which scans only what lies in the node's range.
//!     let (theirs, mut lacked) = (within(&sorted, owned), Vec::new());
//!     for filter in &filters {
//!         let slice = within(theirs, filter.shard().range());
//!         lacked.extend(filter.missing(slice).into_iter().map(|i| slice[i]));
//!     }
//!     assert_eq!(lacked, [mine[0]]);
//!     Ok(())
//! }
//! ```
//!
//! ### Hashes that start with zeros
//!
//! Shards go by a digest's first bytes. A proof of work makes those zeros in a block hash as it is
//! printed, so all such hashes fall into one shard, or into one of [16 sets](crate::manual::gossip#large-sets).
//! Have every node put the last bytes first, and reverse them again to print one.
//!
//! ```rust
//! use distbloom::{Error, Layout, Seed, Sharding, digest};
//!
//! fn main() -> Result<(), Error> {
//!     let mut blocks = Vec::from_iter((0..10_000_u32).map(|i| digest::sha256(&i.to_le_bytes())));
//!     blocks.iter_mut().for_each(|hash| hash[..9].fill(0));
//!     let (sharding, seed) = (Sharding::new(Layout::Classic, 1_232, 0.1)?, Seed::from(1));
//!     assert!(matches!(sharding.build_slice(&seed, &blocks), Err(Error::ShardOverfull { .. })));
//!
//!     blocks.iter_mut().for_each(|hash| hash.reverse());
//!     assert_eq!(sharding.build_slice(&seed, &blocks)?.len(), 8);
//!     Ok(())
//! }
//! ```
//!
//! ## Exchanges
//!
//! `Exchange` works on a `LiveSet` and `Reconciler` on a `&[Digest]`. They send the same messages, so
//! either can talk to the other. Deliver each message whole and in order, and give each exchange a
//! deadline.
//!
//! - **Keep exchanges apart.** A message does not name its exchange. If two start under the same seed
//!   from an unchanged set, the second accepts a late reply to the first, and can report that nothing
//!   is missing. So use a connection for each exchange, or put a number of your own around its
//!   messages.
//! - **If both sides start at once,** each gets `Error::CrossedHello`, whose docs say which must yield.
//! - **Messages can be long:** up to 0.9 bytes for each element of the larger set, or a few dozen KB if
//!   that is more. If your transport limits its frames, send a message in pieces.
//! - **In async code,** take a read lock for each call of an `Exchange`, and drop it before you await.
//!   A peer can make a call read the whole set, so make it on a thread that may block, as with
//!   tokio's `spawn_blocking`. `block_in_place` does too, but panics on a runtime with one thread.
//!
//! For a small difference an `Exchange` is *quick*: it reads only the set's sums and the digests that
//! differ. Otherwise it copies the set, and its API docs list when. The answer is exact either way. If
//! `is_quick()` is always false, check the seeds.
//!
//! ## Bare packets
//!
//! `packets` and `compare`, on a `LiveSet` or a `Summary`, are the packets of gossip without the rest.
//! One side sends packets, and the other compares each with its own set, which must have the same seed.
//! That gives the ids that differ, or finer packets to send back, so either side can be the one that
//! learns an id. If no packet will peel for a range it gives `TooFar`, and you need `Gossip` or an
//! exchange. The docs of `LiveSet::packets` have an example.
//!
//! From a difference of about 30,000 every sync meets `TooFar`, and before that it happens to single
//! leaves. With a cap of 1,232 bytes, about one sync in 25 meets it at a difference of 10,000.
//!
//! `packets` takes your guess of the difference. Guess about as large a difference as your last sync
//! found. With a guess of 0 there is one packet of 30 bytes, which suits many small sets that seldom
//! change: send it behind the name of each set.
