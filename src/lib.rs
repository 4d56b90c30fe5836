//! SIMD kernels for the Distributed Bloom Filter.
//!
//! Peers hold sets of 256-bit [`Digest`]s. One sends a [`Filter`] of its set, and the other
//! answers with the elements that are not in it. A false positive hides an element, but only
//! until the next exchange, because every [`Seed`] maps digests to bits in a new way. So filters
//! can be tiny, and the peers still converge.
//!
//! ```
//! use distbloom::{Digest, Filter, FilterRef, Layout, Params, Seed, digest};
//!
//! let theirs: Vec<Digest> = (0..1_000_u32).map(|i| digest::sha256(&i.to_le_bytes())).collect();
//! let (mine, my_id, peer_id, round) = (&theirs[3..], [1; 32], [2; 32], 0);
//!
//! let params = Params::for_rate(Layout::Classic, mine.len(), 0.01)?;
//! let seed = Seed::pair(&my_id, &peer_id).with_nonce(round);
//! let packet: Vec<u8> = Filter::build(params, &seed, mine).to_bytes();
//!
//! // On the peer: the indices of the elements that the sender lacks.
//! assert_eq!(FilterRef::from_bytes(&packet)?.missing(&theirs), [0, 1, 2]);
//! # Ok::<(), distbloom::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | size a filter | [`Params::for_rate`], [`Params::for_bytes`] |
//! | loop without allocating | [`Filter::refill`], [`Filter::refill_as`], [`Filter::write_to`], [`FilterRef::missing_into`] |
//! | work on digests inside structs or maps | [`Extend`] on [`Filter`], [`FilterRef::missing_by`] |
//! | serve many peers | [`build_many`], [`missing_many`] |
//! | fit filters into packets | [`Sharding`], [`Filter::for_shard`], [`FilterRef::from_front`] |
//! | cap a reply fairly | [`FilterRef::missing_capped`] |
//! | merge and compare filters | [`Filter::union_with`], [`Filter::estimate_difference`], [`Filter::estimate_intersection`] |
//! | know when to stop | [`Checksum`], [`rounds_needed`] |
//! | sync a changing set at the cost of the difference, in packets that each stand alone | [`LiveSet::packets`], [`LiveSet::compare`] |
//! | do that for elements in a database | [`Summary`] |
//! | find any difference exactly, with one peer | [`Exchange`] on a [`LiveSet`], [`Reconciler`] on a slice |
//! | find a small difference between slices, from one packet | [`Sketch`] |
//! | make digests | [`digest`] |
//!
//! # Hostile peers
//!
//! No packet or message can cause a panic, undefined behaviour, or an allocation beyond a small
//! multiple of its own length and your set's. A serde format can allocate before this crate is
//! asked, so set its limit. A peer can still lie: an empty filter asks for your whole set, and a
//! full one for nothing. Whoever can predict a seed can make an element that it hides, so draw
//! nonces at random if others choose your elements. `docs/security.md` has the details.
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

pub use bulk::many::{build_many, missing_many};
pub use bulk::sharding::Sharding;
pub use filter::borrowed::FilterRef;
pub use filter::owned::Filter;
pub use kernel::Backend;
pub use reconcile::checksum::Checksum;
pub use reconcile::exchange::reconciler::Reconciler;
pub use reconcile::gossip::calls::{Answer, Gossip};
pub use reconcile::gossip::lookup::Lookup;
pub use reconcile::live::exchange::Exchange;
pub use reconcile::live::set::LiveSet;
pub use reconcile::packets::compare::Comparison;
pub use reconcile::packets::lazy::Packets;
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
