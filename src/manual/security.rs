// Written by `scripts/manual` from `docs`. Do not edit it.

//! # Hostile peers
//!
//! Everything that a peer sends is only a hint about which elements to send it. It proves nothing, and
//! this crate does not authenticate it. Always hash an element yourself before you store it.
//! [How it works](crate::manual::how_it_works) defines the terms on this page.
//!
//! No bytes that a peer sends can cause a panic or undefined behaviour. Bytes that are cut or malformed
//! get an error, and so does a damaged message of gossip or of an exchange. If the allocator refuses, a
//! call that returns a `Result` gives `OutOfMemory`, and any other aborts as a `Vec` does. Limit the
//! length of what you read in your transport, since the crate sees it only afterwards.
//!
//! ## Gossip
//!
//! Whatever its fields claim, one message brings at most a burst of messages, each within the cap, and
//! at most cap / 6 elements. With a cap of 1,232 bytes and the default burst, that is 256 messages with
//! 315 KB in all, and 205 elements. It brings no more offered ids than a burst of wants can ask for.
//! Answers only get finer, so no message can keep a round going. A peer can of course keep sending new
//! ones.
//!
//! | message | the most work that it causes |
//! |---|---|
//! | wants | One lookup for each element that it may bring. |
//! | an offer | One lookup for each of its ids, up to as many as a burst of wants can ask for. |
//! | a filter | Reading 8 digests for each of its bytes, and 4 for each element that it may bring. A live set also passes over its index for the range. A `Lookup` is asked for whole leaves. |
//! | a packet or an invitation | Building a burst of filters, which can read the whole set, and a crowded range twice. A `Lookup` can be asked for each element three times. |
//!
//! Memory is at most 2 × the longest answer + 100 KB + 80 bytes for each digest of the largest range
//! that it reads. That range is one leaf, or as many leaves as one filter can hold. Each id that is
//! looked up takes up to 120 bytes more, and as much again for each further digest of yours that has
//! it.
//!
//! **A packet of 30 bytes can bring all of that.** So over UDP, answer only addresses that you know or
//! have verified, or a stranger can aim you at someone else. For peers that you do not trust:
//!
//! - Use a small cap and a burst of 4 or so. With a cap of 256 bytes, an answer is then at most 1 KB
//!   and 42 elements, and takes little work. Rounds still converge, though slowly.
//! - Limit how many messages you answer for each peer in a second.
//! - Take the random numbers for `open` and `answer` from a secure source, for
//!   [the reason below](#when-a-nonce-must-be-unpredictable).
//!
//! ### Offers and distances
//!
//! | a peer can | you can |
//! |---|---|
//! | offer an id and never deliver, so that you do not ask others for it | Keep the deadline short, and pass over peers that fail. [`Asking`](crate::manual::gossip#many-peers-offers) does that. |
//! | offer without end, to take all your requests | Limit each peer's share of them, as `Asking` does. It remembers each refused id, and each peer for 100 deadlines after its last offer. So limit how fast new peers may come, and drop one that sends many bad bodies. |
//! | send bodies that you never asked for | If all your peers have offers, drop a body that you did not ask for. |
//! | lie about its set, so that the distance is anything, exact zeros included | Never size memory by a distance. Before you take yourself to be caught up, hear it from several peers. |
//!
//! ### Servers
//!
//! The limits above are for one message, and a request can hold hundreds. Each of 512 packets of 30
//! bytes can make a `Lookup` read every row. So any server must bound the rows that one request may
//! read: count them in the `Lookup`, and answer no more messages beyond the bound. Take the messages in
//! a random order, and later rounds do the rest. Do not have the `Lookup` give only some of a range,
//! since a filter of those would ask for the others.
//!
//! Give each request a deadline too. And refuse an element when it comes if it is too large to send
//! again, or it stays part of the difference for ever. `examples/database` does all of this.
//!
//! ## Filters, packets, sketches and exchanges
//!
//! Here n is the number of your digests.
//!
//! | a peer sends | the most memory | the most work |
//! |---|---|---|
//! | a filter | None for a `FilterRef`, and 640 bytes beyond the bits for a `Filter`. A scan gives up to n indices. | 64 short hashes to open it, and 64 probes for each digest. |
//! | a bare packet | 4 KB, and each packet that you take from `Finer`. | Adding up 400 KB, or reading the range of a set below 16,384 elements. The same again for each packet that you take. |
//! | a sketch | Its length to open it. To decode it, 5 times its length and 20 n bytes. | A few passes over your set, and about 50 steps for each cell. |
//! | a message to a `Reconciler` | 10 times its length, and 20 n bytes. | The same, or 42 probes for each digest. |
//! | a message to an `Exchange` | The same, and 32 n bytes for a copy of the set. | The same. |
//!
//! An exchange has at most 31 messages, and no reply is longer than the message that it answers plus
//! 8 n + 600 bytes. `set_byte_limit` limits the total, and refuses a message before memory is spent on
//! it. A message that is repeated or out of turn gets an error and changes nothing. A late reply to an
//! earlier exchange under the same seed may not, so your transport must
//! [keep exchanges apart](crate::manual::choosing#exchanges).
//!
//! | a peer can | you can |
//! |---|---|
//! | send an empty filter, or start as the empty set, and so ask for everything | Send only a part, from a place that moves on each time. `missing_capped` does that for one filter. |
//! | send a bare packet that asks for 256 of yours | Read `len()` first and send only a few, as the docs of `Packets` show. |
//! | send many small filters that each cost a scan of your set | Limit its rate, and scan them together with `missing_many`. |
//! | send a full filter, which asks for nothing | Check `present_rate()`, which is then 1. |
//! | ask for 64 probes, or for a layout that you do not use | Check `params()` before you scan. |
//! | make an exchange fail, or stop answering | Give it a deadline and a byte limit. |
//! | make each `Exchange` copy your set, by naming another seed | Limit how many run at once. |
//! | test whether you hold an element that it knows | Sync only with peers that may learn that. |
//! | hold elements back, or echo your own messages to seem equal | Sync with several peers, and never take a match as proof. |
//!
//! ### Through serde
//!
//! The same checks apply, but the format handles the bytes first, and some formats allocate for a
//! length that they have only been told. The table has the peak memory for a `Filter`, as a multiple of
//! its encoded length. A `Sketch` or a `Summary` adds its own size.
//!
//! | format | from a slice | from a reader | a false length |
//! |---|--:|--:|---|
//! | bincode 1.3 | 1 | 1 | **aborts the process** from a reader, unless you set `Options::with_limit` |
//! | postcard | 1 | 1 | is refused; a reader is bounded by your scratch buffer |
//! | ciborium | 2 | 2 | is refused |
//! | JSON | 1.13 | 1.13 | has no lengths |
//!
//! A reader that never ends can fill memory with real bytes, so wrap it in `Read::take`.
//!
//! ## Elements that someone has chosen
//!
//! ### When a nonce must be unpredictable
//!
//! The hash that places digests is not cryptographic. Whoever knows a seed **before choosing an
//! element** can make one that the filter hides, or fill a filter faster than its rate predicts. At a
//! rate of 50%, hiding an element from N filters with known seeds takes about 2^N tries.
//!
//! If all elements come from parties that you trust, a round counter is a good enough nonce. If others
//! can submit elements, as in a mempool, draw each nonce from a secure source just before you build.
//! `Seed::pair` alone is predictable, since node ids are public. It is safe to send the seed
//! afterwards, because it is of no use for the next filter.
//!
//! The same holds for a `Sketch`, an exchange, and a `Checksum`, which sums up a whole set: someone who
//! knows the seed can make two sets that seem to agree. So renew the seed of one that you keep for
//! long.
//!
//! ### The seed of a live set
//!
//! A `LiveSet` or a `Summary` keeps one seed for a long time, and every peer knows it. A peer that can
//! also submit elements can search for some that do harm:
//!
//! | elements that | the search takes | the harm |
//! |---|---|---|
//! | share an id | 2^24 hashes for a pair | They cancel in every table, if each side has one. Gossip finds them with filters. Bare packets give `TooFar`, but only while nothing else in the range differs, and otherwise they miss the pair. |
//! | share their cells | 2^15 hashes for a pair | Their leaf does not peel. Gossip uses filters for it, and bare packets give `TooFar`. |
//! | cancel in the check | 2^32 hashes for a pair, and less with more elements | Sets that differ only in them seem equal. In gossip, only the filter that one opening in eight carries finds them. |
//! | crowd one leaf | 256 hashes each | They overflow that leaf's part of a live set's index, into a sorted tree. Each is then [slower to insert](crate::manual::performance#a-live-set-as-a-set), and takes up to 240 bytes in all. Up to 110 of those are in the tree, which `try_reserve` cannot set aside and `retain` briefly holds twice. Other leaves are not affected. |
//! | crowd one slice | 2^16 hashes each | The same, and gossip may move only one message's worth of them in a round. |
//! | share the low 32 bits of their ids | 2^32 hashes each | No range can part them. Several thousand of them fill a filter of 1,232 bytes, which then hides most of those that differ. |
//!
//! The filter in an opening covers about 6,000 elements. So among a million, a pair that only it can
//! find stays hidden for some thousands of rounds. Where that is too long, run an exchange under a
//! random seed now and then. It reads the whole set, and finds whatever was hidden. Under the set's
//! seed, an exchange notices the first two kinds of pair and copies the set. If such things keep
//! happening, [give all nodes a new seed](crate::manual::gossip#changing-the-seed).
//!
//! ### What no seed fixes
//!
//! - **Equal digests** hide each other. Use SHA-256 or the like for elements from strangers, and
//!   `digest::xxh3` only for trusted ones. The costs in the table above also assume such a hash.
//! - **`Layout::Paper`** reads only 8 bytes of a digest. Two elements that share those take about 2^32
//!   hashes to find, and hide each other under every seed.
//! - **Shards** go by a digest's leading bits, so anyone can crowd one. `Sharding` then splits it
//!   further. It returns an error only once a whole filter's worth of digests share their first 32
//!   bits.
//!
//! ## The chance of a wrong answer
//!
//! These figures are for an honest peer, and for elements that were chosen without knowing the seed.
//! They treat the hash as random but for one known weakness: two given digests fold alike under about
//! one key in 2^32. Ids and checks each use two keys, which makes that one in 2^64.
//!
//! - **An exchange is wrong with a chance of about 2^-61.** It ends only when both sides have the same
//!   64-bit check of what they take to be common. So two digests with one id cost it another try, but
//!   never the answer.
//! - **A `Sketch` is wrong with a chance below (d² + 2) / 2^63** for a difference of d. An element
//!   stays hidden if it shares its id with one that only the other side has, or if its id is zero.
//! - **A packet** is the same with ids of 48 bits, which is below 10^-10 for a difference of 100. In
//!   gossip such a miss only delays the element.
//!
//! The first try of an exchange counts a repeated digest each time that it comes. If every digest that
//! differs comes a multiple of 2^j times, the check has 2 j bits fewer. So remove the repeats from a
//! `&[Digest]` that is mostly thousands of copies.
