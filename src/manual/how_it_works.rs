// Written by `scripts/manual` from `docs`. Do not edit it.

//! # How it works
//!
//! Two peers each hold a set of *elements*, such as transactions or rows. The crate never sees those.
//! It sees a *digest* of each, which is a 256-bit hash that you supply. An element's own bytes are its
//! *body*, and you carry those. The *difference* of two sets is all the elements that only one of them
//! has, and the job is to find it without sending either set.
//!
//! There are two tools for that. A filter costs a few bits for every element of the set, however small
//! the difference is. A table costs about 16 bytes for every element of the difference, however large
//! the set is. `Gossip` starts with a table, and changes to filters when the difference is large.
//!
//! This page also defines the terms that the other pages use. Each is in italics where it is explained.
//!
//! ## Filters, and why each gets a new seed
//!
//! A Bloom *filter* is an array of m bits. Each digest of the set turns on k of them, and each of those
//! k positions is called a *probe*. The receiver of a filter *scans* its own set: it tests the probes
//! of each of its digests. If any bit is off, the sender certainly lacks that element.
//!
//! If all k bits are on, the sender may have the element, or other elements may have turned those bits
//! on by chance. That is a false positive, and we say that the filter *hides* the element. The *rate*
//! of a filter is the chance of this.
//!
//! The positions depend on a *seed*, which travels with the filter. With one fixed seed, an element
//! that is hidden once is hidden for ever, so the rate must be tiny and the filter large. With a new
//! seed, the element gets other positions and a fresh chance. Even at a rate of 50%, which takes only
//! 1.44 bits an element, just one element in a thousand is still hidden after ten filters. That is the
//! idea of the Distributed Bloom Filter. The number that makes each seed new is called a *nonce*.
//!
//! A new seed means hashing the whole set again, which is why speed matters. To hash a digest, the
//! crate derives a *key* from the seed, and *folds* the digest's 256 bits to 64 under that key. A few
//! multiplies then turn the fold into positions. The *kernels* are the loops that do this for 16
//! digests at a time, and a *backend* is a version of them for one instruction set. A *layout* is a
//! rule for the positions: `Classic` spreads them over the whole filter, and `Blocked` keeps them
//! within one cache line.
//!
//! ## Tables, and how one names a difference
//!
//! A *table* is an invertible Bloom lookup table. It does not hold digests but their *ids*, which are
//! shorter hashes of the digests under a seed. The ids of a `LiveSet` have 48 bits.
//!
//! A table is a row of *cells* in four equal *parts*. Each id picks one cell in each part, and is added
//! to those four cells as a number. So a table has a fixed size, however many ids go into it.
//!
//! The receiver subtracts the sender's table from its own. Every id that both have cancels, and only
//! the difference is left. Say that we alone have a and b, and the peer alone has c:
//!
//! ```text
//!             part 0        part 1        part 2        part 3
//! cells     a+b  -c       a   b-c       a-c   b       0   a+b-c
//! ```
//!
//! A cell that holds a single id is *pure*. We can tell, because its value, read as an id, picks that
//! very cell. Its sign says which side has the id. Here the cell with a is pure, so we note a and
//! subtract it from its four cells. That makes others pure, and so on until the table is empty. This is
//! called *peeling*. A large table needs about a third more cells than differing ids. A small one needs
//! more: with that margin, a table of 192 cells peels only half of the time. With too few cells, none
//! is pure, and the table names nothing.
//!
//! Two sums protect the answer. The *check* is a sum of hashes of all digests, so equal checks show
//! that two sets are equal without any peeling. The *guard* is a sum of hashes of the ids in a table,
//! and it catches a table that has peeled to nothing by accident.
//!
//! ## Leaves and packets
//!
//! A table is a sum, so it can be kept up to date: an insert adds one id, and a removal subtracts it. A
//! `LiveSet` is a set of digests that keeps its tables up to date in this way, and a `Summary` keeps
//! only the tables. This is why a small difference is found without reading the set. It is also why all
//! peers need one seed for their sets.
//!
//! One table can name only about a hundred ids and still fit a datagram. So the ids are divided, by
//! eight of their bits, into 256 *leaves*, and the set keeps a table for each leaf. Adding up the
//! tables of neighbouring leaves gives the table of that *range* of ids. Adding up neighbouring cells
//! makes a table smaller. A live set below 16,384 elements saves memory by making these tables on
//! demand. A leaf is divided again into 256 *slices*, so that a filter's range can be narrower still.
//!
//! A *packet* is the table of one range, together with the range's size and check. It also has
//! *counts*, which say how many ids the sender has in each leaf, modulo 256. When a packet does not
//! peel, the receiver compares those counts with its own. The more they scatter, the larger the
//! difference is. If only a few differ, the difference is bunched in those leaves, and the answer goes
//! straight to them. Packets are called *bare* when you use them without the rest of gossip.
//!
//! ## A round of gossip
//!
//! A *message* is what `Gossip` gives you to send, and a *trip* is the time that one takes from one
//! side to the other. A *round* is an *opening*, which is the one or two messages from `open`, and
//! everything that follows from it.
//!
//! ```text
//!   A                                                                    B
//!   |---- packet of all leaves, with room for 24 ids ------------------->|
//!   |                                                                    |
//!   |     if it peels:                                                   |
//!   |<--- elements that A lacks; a wants message of ids that B lacks ----|
//!   |---- the elements that B wants ------------------------------------>|
//!   |                                                                    |
//!   |     if the difference is up to about 30,000:                       |
//!   |<--- finer packets, each for a narrower range ----------------------|
//!   |---- elements and wants, as above --------------------------------->|
//!   |<--- the elements that A wants -------------------------------------|
//!   |                                                                    |
//!   |     if it is larger:                                               |
//!   |<--- filters of B's ranges, and an invitation ----------------------|
//!   |---- elements that B lacks, and filters of A's ranges ------------->|
//!   |<--- elements that A lacks -----------------------------------------|
//! ```
//!
//! The messages here are packets, *wants*, filters, and an *invitation*, which asks the other side to
//! send its filters. A finer packet that fails is treated as the opening was, for its own range. No
//! answer leads back up this diagram, so every round ends.
//!
//! Each message is answered alone, from the set as it is at that moment. Nobody waits for anything or
//! sends it again. Whatever was lost or hidden is still part of the difference, and a later round finds
//! it.
//!
//! ### Offers
//!
//! The side that finds a lack does not know what other peers are already sending, or what the receiver
//! refuses. So with offers turned on, it sends no body unasked. Wherever the diagram has elements that
//! a side lacks, it sends an *offer* of their ids. The receiver answers with wants for those that it
//! chooses, and then the bodies follow. That takes two more trips.
//!
//! An offer has a *mark* beside each id, which is one byte of a newly seeded hash of the digest. If the
//! receiver holds that id already, the mark tells whether it is the same element or another that shares
//! its id.
//!
//! ### When filters take over
//!
//! - A leaf's table holds about 110 differing ids, so tables end at about 30,000 in all.
//! - When the sets have little in common, filters are cheaper, since they cost only bits for each
//!   element.
//! - Two digests can share an id. If each side has one of them, they cancel in every table. A filter
//!   sees digests and not ids, so it finds them. The checks reveal such a pair only when nothing else
//!   differs, which may never happen in a busy set. So one opening in eight also carries a filter of a
//!   random range.
//!
//! Filters shrink a large difference round by round, until packets can name the rest.
//!
//! Two settings limit an answer. The *cap* is the most bytes in one message, and the *burst* is the
//! most messages in one answer. An id takes 6 bytes, so an answer also names or offers at most cap / 6
//! elements, which is 205 for a cap of 1,232.
//!
//! ## Exchanges and sketches
//!
//! The same tools also come in two other forms. An *exchange* is a conversation over a reliable stream,
//! in which the two sides take turns to send whichever is cheapest: a filter, a table or a plain list
//! of ids. It ends with the exact difference, confirmed by the checks. A *sketch* is a single table of
//! any size under a seed of its own. [Choosing](crate::manual::choosing) says when each is the better fit.
