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
//! | loop without allocating | [`Filter::refill`], [`Filter::write_to`], [`FilterRef::missing_into`] |
//! | work on digests inside structs or maps | [`Extend`] on [`Filter`], [`FilterRef::missing_by`] |
//! | serve many peers | [`build_many`], [`missing_many`] |
//! | fit filters into packets | [`Sharding`] |
//! | merge and compare filters | [`Filter::union_with`], [`Filter::estimate_difference`] |
//! | know when to stop | [`Checksum`], [`rounds_needed`] |
//! | make digests | [`digest`] |
//!
//! # Hostile peers
//!
//! No packet can cause a panic, undefined behaviour, or an allocation much beyond its own
//! length. A peer can still lie: an empty filter asks for your whole set, and a full one for
//! nothing. Whoever can predict a seed can make an element that it hides, so draw nonces at
//! random if others choose your elements. `docs/security.md` has the details.
//!
//! # Features
//!
//! - `std` (default). Without it the crate needs only `alloc`, and still picks its instruction
//!   set at run time.
//! - `rayon`: `Filter::par_insert_all` and `par_missing`.
//! - `serde`: `Serialize` and `Deserialize` for filters, [`Params`], [`Layout`] and [`Seed`].

#![no_std]
#![deny(unsafe_code)]
#![warn(clippy::missing_errors_doc, unreachable_pub)]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;

// Each group imports only from itself and those above it.

// Values.
pub mod digest;
mod error;
mod layout;
mod params;
mod rate;
mod seed;
mod shard;
mod sizing;
mod storage;

// What the bits are.
mod mapping;

// How they are computed fast.
mod kernel;

// Filters.
mod algebra;
mod filter;
mod filter_ref;
mod header;
mod lazy;
mod query;
mod runs;
#[cfg(feature = "serde")]
mod serde;
mod wire;

// Many filters, threads and reconciliation.
mod checksum;
mod many;
#[cfg(feature = "rayon")]
mod parallel;
mod rounds;
mod sharding;

pub use checksum::Checksum;
#[doc(inline)]
pub use digest::Digest;
pub use error::Error;
pub use filter::Filter;
pub use filter_ref::FilterRef;
pub use kernel::Backend;
pub use layout::Layout;
pub use many::{build_many, missing_many};
pub use params::Params;
pub use rounds::rounds_needed;
pub use seed::Seed;
pub use shard::Shard;
pub use sharding::Sharding;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
