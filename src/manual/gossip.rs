// Written by `scripts/manual` from `docs`. Do not edit it.

//! # Running gossip
//!
//! [How it works](crate::manual::how_it_works) defines the terms, and [performance](crate::manual::performance#gossip) has the
//! figures.
//!
//! Give every node a `LiveSet` with the same seed. At each *tick* of a timer, pick a peer and send it
//! the messages from `open`. Pass every message that arrives to `answer`. Send the answer's `messages`
//! back to the sender, and send it the bodies of the answer's `elements`, in any form that you like.
//! When a body arrives, hash it yourself and insert the digest.
//!
//! To get from a digest to its body, keep the bodies in a `Vec` in the order of the set. Push one when
//! `insert` returns true, and find it with `index_of`. `remove` moves the last digest into the gap, as
//! `swap_remove` does.
//!
//! Both sides learn from a round, whichever opens it. A small difference takes one round and a large
//! one several, so keep opening rounds. You may drop any message or body at any time, for example when
//! a queue is full. Gossip treats that as a loss. The sides may have different caps, from
//! `Gossip::new`, and bursts, which are 256 unless you call `with_burst`.
//!
//! The same calls with the same random numbers give the same messages, on every CPU. The crate reads
//! no clock, so a simulation repeats exactly if it seeds its random numbers and counts its own time.
//! Another version may choose other messages.
//!
//! ## Many peers: offers
//!
//! By default, whoever finds that its peer lacks an element sends the body at once. With several peers
//! and real delay, several of them find the same lack, and each body arrives more than twice. With
//! `with_offers`, the finder only offers the id, and the receiver asks for the ids that it chooses.
//!
//! How much to ask for, and of whom, depends on your transport, so the crate leaves that to you. Copy
//! `examples/udp/asking.rs`, which has no sockets and is given the time:
//!
//! ```rust,standalone_crate
//! # #[path = "../../examples/udp/asking.rs"]
//! mod asking; // examples/udp/asking.rs
//!
//! use std::net::SocketAddr;
//! use std::time::Duration;
//!
//! use distbloom::{Answer, Error, Gossip, LiveSet, digest};
//!
//! struct Node {
//!     gossip: Gossip, // from `Gossip::new(1_232)?.with_offers()`
//!     set: LiveSet,
//!     asking: asking::Asking<SocketAddr>, // from `Asking::new(Limits { .. })`
//! }
//!
//! impl Node {
//!     /// Send the `messages`, and the bodies of the `elements`, which the peer has asked for.
//!     fn answer(&mut self, peer: SocketAddr, message: &[u8], now: Duration) -> Result<Answer, Error> {
//!         let gossip = self.gossip.with_burst(self.asking.burst(peer));
//!         let mut answer = gossip.answer(&self.set, message, fastrand::u64(..))?;
//!         self.asking.choose(peer, &mut answer.offered, now);
//!         answer.messages.extend(gossip.ask(self.set.seed(), &answer.offered)?);
//!         Ok(answer)
//!     }
//!
//!     /// Returns whether to store the body.
//!     fn receive(&mut self, body: &[u8], is_valid: bool, now: Duration) -> bool {
//!         let digest = digest::sha256(body);
//!         match is_valid {
//!             true => self.asking.arrived(self.set.id(&digest)),
//!             false => self.asking.refuse(self.set.id(&digest), now),
//!         }
//!         is_valid && self.set.insert(&digest)
//!     }
//! }
//! ```
//!
//! `choose` leaves out the ids that are on their way or were refused, and keeps to your limits. A peer
//! that delivers under a third of its bodies within five deadlines gives way to the others, except for
//! a trial now and then. Skip a tick while `is_busy`. The table says how to pick the tick and the
//! `Limits`, and gives those of [two simulations](crate::manual::performance#slow-links-and-stalled-peers):
//!
//! | limit | pick | 600-byte bodies on 100 Mbit/s | 20 KB, and 10 Mbit/s from each of 4 peers |
//! |---|---|--:|--:|
//! | the tick | A shorter one spreads writes sooner, and costs more bytes. | 100 ms | 100 ms |
//! | the burst | Leave it to `Asking::burst`, or a backlog's offers will fill your links. It falls while you ask for under an eighth of what a peer offers, and otherwise rises. | 8 to 256 | 8 to 256 |
//! | `deadline` | Two trips and the time in queues. If it is shorter, bodies come twice. If it is longer, each loss costs more time. | 400 ms | 700 ms |
//! | `in_all` | The bodies that your link carries in three quarters of the deadline. | 6,250 | 128 |
//! | `each_peer` | The same for the path from a fast peer, since a much slower one gives way. It is at least 1. With several peers, give none over a third of `in_all`. | 2,083 | 32 |
//! | `refusal` | How long peers keep an element that you refuse. It comes again after each such time. | | |
//!
//! - **A lost body is sent again whole.** At 1% loss, one of 20 KB is sent 1.01 times if it is lost as
//!   one piece, and about 1.2 times if each of its datagrams can be lost.
//! - **A refused element stays part of the difference** while any peer holds it, so it is offered again
//!   and again. If you refuse a whole class, its offers cost bytes and delay the elements that you
//!   want. Keep a set for each class instead, and sync only those that you want.
//! - **Elements that depend on others** come in any order. Check what you can of a body, insert its
//!   digest, and hold it until its parents have come. If you drop such bodies, a chain grows by only a
//!   few in each round.
//!
//! Nodes with and without offers work together, but one without them sends bodies unasked. Offers need
//! version 0.1.1 or later on every node.
//!
//! ### Which way to spread writes
//!
//! This follows from [a simulated network](crate::manual::performance#many-peers). *Announcing* is not part of
//! this crate: it means sending the id of each new element to every peer, which then asks for it.
//!
//! | use | when |
//! |---|---|
//! | gossip without offers | You have one peer at a time, or your bodies are a few dozen bytes. With several peers it is a little quicker than offers, but sends each body up to 2.4 times. |
//! | gossip with offers | You have many peers and larger bodies, or you refuse some elements. Its bytes do not grow with the number of peers. |
//! | announcing, and a round of gossip each second | Writes must spread quickly, or you have few peers. With 4 peers and a tick of 100 ms, its messages take a third of the bytes of offers, and with a tick of 500 ms three quarters. With 32 peers they take twice as many. The gossip repairs what was lost, and catches up a node that was away. |
//!
//! ## Distance
//!
//! For the first message of an opening, `answer.distance` is `Some(Distance { .. })`. That says how
//! many elements this set is `behind` the peer's, and how many it is `ahead`. The opener seldom learns
//! this, so a node that wants it needs its peers to open rounds too.
//!
//! - **If `is_exact`,** the packet peeled, which under steady writes it may never do. Exact zeros mean
//!   that the sets are equal. An empty answer does not show that, since parts of an answer can be lost
//!   or left out. Other exact counts can miss a pair of digests that share an id.
//! - **Otherwise they are estimates.** What follows needs a peer with over 24 elements and a cap of at
//!   least 686 bytes, and a difference of up to 700,000. Beyond about a million, both are too low.
//! - **Their sum** is nearly always within half of the truth, if the difference is spread evenly.
//!   During a catch-up it can be about 40 times too high, because filters fill the leaves unevenly.
//! - **A large lack never reads as a small one.** If this set lacks over 10,000, `behind` is at least a
//!   quarter of that, and likewise `ahead` for the peer. The exception is a side that lacks under a
//!   quarter of what the other does: its number can be zero.
//!
//! The errors cancel in `behind.saturating_sub(ahead)`, so the set lacks at least that many. It shows
//! the progress of a join from empty. After a partition, when both sides have elements of their own, it
//! can be near zero while much is lacking.
//!
//! ## Transports
//!
//! - **Over UDP,** send each message as a datagram, with a cap of 1,232 bytes less your own header. A
//!   cap above what the path carries gives no error: only the long messages are lost, so a large
//!   difference syncs slowly or not at all. Never resend anything. One answer can be 256 datagrams,
//!   and the answers to those can name 50,000 elements, so pace your sending or the peer's socket will
//!   overflow. No message marks the end of a round, so leave a few trips between two rounds with one
//!   peer. Otherwise both find the same elements. Answer only
//!   [peers that you know](crate::manual::security#gossip). `examples/udp` does all of this.
//! - **Over a stream,** use a cap of 64 KB, which catches up in far fewer rounds. Make sure that the
//!   two sides never both wait to write. `examples/replica` takes turns for that.
//! - **Over HTTP,** put messages and bodies in each request and response. The server answers from the
//!   request alone, as in `examples/database`. [Limit](crate::manual::security#servers) a response by its bytes
//!   and by the rows that it reads, and leave out the rest. An empty response then does not show that
//!   the sets are equal. So when the server's `answer.distance` is exact zeros, put a flag in the
//!   response, and have the client stop at that.
//! - **In one direction only,** keep answering messages. To only receive, ignore an answer's
//!   `elements`. To only send, use offers and ask for nothing. What is ignored stays part of the
//!   difference, and costs bytes in every round.
//!
//! ## Large sets
//!
//! A set has 256 leaves whatever its size, so its tables end at a difference of about 30,000. Beyond
//! that, each round reads the set to build filters. That is cheap up to about 1.5 million elements,
//! and [very slow at ten million](crate::manual::performance#ten-million). So split a larger set into shards by
//! the leading bits of its digests, with a `LiveSet` or a `Summary` for each. Sixteen shards have
//! sixteen times the tables, and each call is shorter.
//!
//! Open a round for each shard, and send the shard's number with each message, which takes a byte from
//! the cap. Give each shard a seed of its own, so that a message for the wrong one gets an error. If
//! your hashes start with zeros, [reverse them](crate::manual::choosing#hashes-that-start-with-zeros).
//!
//! ```rust
//! use distbloom::{Digest, LiveSet, Seed};
//!
//! struct Shards([LiveSet; 16]);
//!
//! impl Shards {
//!     fn new(seed: &Seed) -> Self {
//!         Self(std::array::from_fn(|shard| LiveSet::new(&seed.with_nonce(shard as u64))))
//!     }
//!
//!     fn insert(&mut self, digest: &Digest) -> bool {
//!         self.0[usize::from(digest[0] >> 4)].insert(digest)
//!     }
//! }
//! ```
//!
//! The price is an opening for each shard, so a round between nearly equal sets costs sixteen times as
//! much. An opening can carry a filter as large as the cap, so over a stream open with a smaller cap
//! than you answer with. If you cut a reply short, take the shards in a random order, or the last ones
//! starve. `examples/replica` does both. With offers, one `Asking` serves all shards.
//!
//! ## Elements in a database
//!
//! Keep a `Summary` in place of the `LiveSet`, and tell it when a row is really added or deleted. It
//! cannot detect a repeat, and gossip may deliver an element twice. Store each element's id in its row,
//! with an index on the id's low 32 bits. Implement `Lookup` with a query on that index, and call
//! `open_summary` and `answer_summary`.
//!
//! - **To restart quickly,** save the summary together with the number of the last write that it has
//!   seen. After a restart, replay only the later writes.
//! - **To sync a window of time,** keep a summary for each hour, and `merge` those of the window. Both
//!   sides must file an element under the same hour, so take the hour from the element itself.
//! - **From async code,** make the whole call of `answer_summary` on a thread that may block, as with
//!   tokio's `spawn_blocking`. A `Lookup` is not async. There it can use a blocking driver, or wait
//!   for an async one with `Handle::block_on`.
//! - **A row that the summary was never told of** can stay hidden, since the sets then seem equal
//!   without it. Only the filter of an occasional opening finds it. To check for such rows, compare
//!   the summary's `len` with the count of rows. For a full check, build a new summary from all rows
//!   and compare the two with `==`.
//!
//! ## Deletions
//!
//! A sync tells what the peer lacks, not why. If you remove an element and the peer still has it, it
//! comes back. So make a deletion an element of its own: a tombstone, whose content names what it
//! deletes. Whoever holds the tombstone removes that element, and refuses it whenever it comes. Drop
//! tombstones by a rule that all nodes share, such as an age beyond which a node must start anew.
//!
//! If elements expire by themselves, as in a mempool, refuse the expired ones. But clocks differ, and a
//! peer whose clock is behind sends what you have just dropped, again in every round. With offers,
//! pass the id of each element that you drop to `Asking::refuse`, with a `refusal` as long as clocks
//! can differ. Without offers, never send a body that expires within that time. Do not withhold bodies
//! with offers: you would still offer their ids, and peers would take you for one that stalls.
//!
//! To drop a few elements that you know, as from a queue in order of expiry, call `remove` for each.
//! `retain_with` reads the whole set and your `Vec` of bodies, so it suits
//! [dropping a tenth or more](crate::manual::performance#the-longest-calls), or having no such queue.
//!
//! ## Changing the seed
//!
//! Sets with different seeds cannot sync, and `reseed` changes one node at once. To change a cluster's
//! seed without stopping it:
//!
//! 1. Give each node a second set under the new seed, and write to both. Fill it in the order of the
//!    first, so that one `Vec` of bodies serves both. Answer each message from the old set, and if that
//!    gives `Error::ForeignSeed { .. }`, from the new one.
//! 2. Once all nodes have both, open rounds from the new set.
//! 3. Once all nodes do that, wait a few trips and drop the old set. A message that still comes under
//!    the old seed gets an error, and counts as lost.
//!
//! Every id changes with the seed. So pass `ask` the seed of the set that answered, and give
//! `Asking` both ids of a body that comes. A few bodies may come twice during step 2, and each refused
//! one comes again.
