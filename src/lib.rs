//! SIMD kernels for the Distributed Bloom Filter, and set sync that is built on them.
//!
//! Peers hold sets of 256-bit hashes, called [`Digest`]s, and want to find the elements that the
//! other lacks. This crate does no I/O: you carry its messages, and the elements themselves. The
//! [`manual`] has what goes beyond single calls.
//!
//! # Filters
//!
//! One peer sends a [`Filter`] of its set, and the other answers with the elements that are not in
//! it. A false positive hides an element, but only until the next filter, because every [`Seed`]
//! maps digests to bits in a new way. So filters can be tiny, and the peers still converge.
//!
//! ```
//! use distbloom::{Digest, Filter, FilterRef, Layout, Params, Seed, digest};
//!
//! let theirs: Vec<Digest> = (0..1_000_u32).map(|i| digest::sha256(&i.to_le_bytes())).collect();
//! let (mine, my_id, peer_id, round) = (&theirs[3..], [1; 32], [2; 32], 0);
//!
//! let params = Params::for_rate(Layout::Classic, mine.len(), 0.01)?;
//! let seed = Seed::pair(&my_id, &peer_id).with_nonce(round);
//! let bytes: Vec<u8> = Filter::build(params, &seed, mine).to_bytes();
//!
//! // On the peer: the indices of the elements that the sender lacks.
//! assert_eq!(FilterRef::from_bytes(&bytes)?.missing(&theirs), [0, 1, 2]);
//! # Ok::<(), distbloom::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | make digests | [`digest`] |
//! | size a filter | [`Params::for_rate`], [`Params::for_bytes`] |
//! | loop without allocating | [`Filter::refill`], [`Filter::write_to`], [`FilterRef::missing_into`] |
//! | work on digests inside structs or maps | [`Extend`] on [`Filter`], [`FilterRef::missing_by`] |
//! | serve many peers | [`build_many`], [`missing_many`] |
//! | fit filters into datagrams, or speed up a large set that is in order | [`Sharding`] |
//! | merge and compare filters | [`Filter::union_with`], [`Filter::estimate_difference`] |
//! | know when to stop | [`Checksum`], [`rounds_needed`] |
//!
//! # Gossip
//!
//! To keep two sets in sync, hold the digests in a [`LiveSet`] and use [`Gossip`]. It has two
//! calls: one opens a round, and the other answers any message that comes. Messages may be lost,
//! repeated or reordered, and the sets may be written at any time. A small difference costs only
//! its own size, and a large one is found with filters. [`Gossip`] has an example, and the manual
//! says [how to run it](manual::gossip). With several peers at once, use
//! [offers](Gossip::with_offers). If the elements are in a database, use a [`Summary`] and a
//! [`Lookup`] in place of the live set.
//!
//! For rarer needs there are [`Exchange`], [`Reconciler`], [`Sketch`] and [bare
//! packets](LiveSet::packets), which [the manual compares](manual::choosing). Its page
//! [how it works](manual::how_it_works) defines the terms that these pages use.
//!
//! # Hostile peers
//!
//! No bytes that a peer sends can cause a panic or undefined behaviour, and what they can make you
//! allocate is bounded. A serde format can allocate before this crate is asked, so set its limit. A
//! peer can still lie: an empty filter asks for your whole set, and a full one for nothing. Whoever
//! can predict a seed can make an element that it hides, so draw nonces at random if others choose
//! your elements. The manual has [the details](manual::security).
//!
//! # Features
//!
//! - `std` (default). Without it the crate needs only `alloc`, and still picks its instruction
//!   set at run time where [the target allows](Backend::best).
//! - `rayon`: `Filter::par_insert_all` and `par_missing`.
//! - `serde`: `Serialize` and `Deserialize` for filters, [`Sketch`], [`Summary`], [`Params`],
//!   [`Layout`] and [`Seed`].
//!
//! `--cfg distbloom_portable` in `RUSTFLAGS` leaves out AVX-512, AVX2 and NEON, and the answers
//! stay the same. Set it beside `-C link-dead-code`, under which those do not compile.
//! cargo-tarpaulin's own `--cfg tarpaulin` does the same.

#![no_std]
#![deny(unsafe_code)]
#![warn(clippy::missing_errors_doc, unreachable_pub)]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

// The layers, from the bottom up. Each imports only those before it.
mod value;

mod mapping;

mod kernel;

mod filter;

mod bulk;
mod reconcile;

#[cfg(feature = "serde")]
mod serde;

// In every build, or links to it would be dead in the docs of a crate that re-exports ours.
pub mod manual;

pub use bulk::many::{build_many, missing_many};
pub use bulk::shards::sharding::Sharding;
pub use filter::borrowed::FilterRef;
pub use filter::owned::Filter;
pub use kernel::Backend;
pub use reconcile::checksum::Checksum;
pub use reconcile::exchange::reconciler::Reconciler;
pub use reconcile::gossip::answer::{Answer, Distance};
pub use reconcile::gossip::calls::Gossip;
pub use reconcile::gossip::lookup::Lookup;
pub use reconcile::live::exchange::Exchange;
pub use reconcile::live::set::LiveSet;
pub use reconcile::packets::compare::Comparison;
pub use reconcile::packets::iterator::Packets;
pub use reconcile::packets::summary::Summary;
pub use reconcile::parts::difference::Difference;
pub use reconcile::rounds::rounds_needed;
pub use reconcile::sketch::Sketch;
pub use value::digest;
#[doc(inline)]
pub use value::digest::Digest;
pub use value::error::Error;
pub use value::layout::Layout;
pub use value::params::Params;
pub use value::seed::Seed;
pub use value::shard::Shard;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
