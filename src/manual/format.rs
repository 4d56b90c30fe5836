// Written by `scripts/manual` from `docs`. Do not edit it.

//! # Format
//!
//! This page is for a second implementation. It specifies version 1 of [filters](#encoded-filter),
//! [sketches](#sketch), [exchanges](#exchange), [packets](#packets), [gossip](#gossip),
//! [offers](#offers) and [saved summaries](#saved-summary), with their mappings and [sizing](#sizing).
//! All are frozen: every later release opens them with the same answers.
//! [How it works](crate::manual::how_it_works) explains the ideas. The repository's `tests/data` has test vectors,
//! and its `tests/support` has this page as plain code.
//!
//! Integers are unsigned, and little-endian on the wire. `rotl(x, r)` rotates left, and `/` between
//! integers rounds down. Operators bind as in C and Rust, tightest first: `* / %`, then `+ -`, `<< >>`,
//! `&`, `^` and `|`. So `x ^ x >> 30` is `x ^ (x >> 30)`, and `x * m >> 32` is `(x * m) >> 32`.
//! Arithmetic that is said to be *in* so many bits wraps at that width. No other arithmetic wraps.
//!
//! Values that are *packed* in so many bits follow each other with no gaps, each with its lowest bit
//! first, from the lowest bit of the first byte. Zero bits then pad them up to a whole byte.
//!
//! ## Encoded filter
//!
//! | offset | bytes | field |
//! |--:|--:|---|
//! | 0 | 2 | `44 42`, which is "DB" |
//! | 2 | 1 | version: 1 |
//! | 3 | 1 | layout: 0 `Classic`, 1 `Blocked`, 2 `Paper` |
//! | 4 | 1 | k, the probes: 1 to 64 |
//! | 5 | 1 | s, the seed's length: 0 to 64 |
//! | 6 | 5 | m, the bits: 1 to 2^36 |
//! | 11 | 1 | the length of the shard's prefix: 0 to 32 |
//! | 12 | 4 | the shard's prefix: below 2 to the power of its length |
//! | 16 | s | the seed |
//! | 16 + s | ⌈m / 8⌉ | the bits: bit i is `byte[i / 8] >> (i % 8) & 1` |
//!
//! A reader refuses a filter if a field is outside its range, if the length is not exactly
//! 16 + s + ⌈m / 8⌉, or if the last byte has bits set from m on. For `Blocked`, m must be a multiple
//! of 512 and k one of 1, 2, 4, 8 and 16. So each filter has exactly one encoding. Where `usize` has
//! 32 bits, this crate also refuses m above 2^33.
//!
//! There is no integrity check; that is the transport's job. *Bare bits* are the last field alone.
//!
//! ## Answers
//!
//! A digest is 32 bytes. It is in the shard if its leading bits, from the most significant bit of its
//! first byte, spell the prefix. A filter holds the k bits of each of its set's digests that are in
//! the shard. A digest is *missing* if it is in the shard and any of its k bits is clear.
//!
//! ## Seeds
//!
//! A seed is any 0 to 64 bytes. The crate's constructors make these:
//!
//! | call | bytes |
//! |---|---|
//! | `Seed::from(n)` | n as 8 little-endian bytes |
//! | `Seed::pair(a, b)` | the 32 bytes of a XOR b |
//! | `seed.with_nonce(n)` | the seed, then n as 8 little-endian bytes; a seed longer than 56 bytes is first replaced by its SHA-256 |
//!
//! ## `Classic` and `Blocked`
//!
//! Both turn the seed into keys, and a key and a digest into *draws*, which are random 32-bit words.
//!
//! ### Keys
//!
//! In 64 bits, with G = `0x9e3779b97f4a7c15`:
//!
//! ```text
//! scramble(x):  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9
//!               x = (x ^ x >> 27) * 0x94d049bb133111eb
//!               return x ^ x >> 31
//!
//! state = G * (s + 1)
//! for each 8 bytes of the seed, little-endian, the last filled up with zeros:
//!     state = scramble(state ^ those bytes)
//! output[i] = scramble(state + G * (i + 1))        for i = 0, 1, 2, ...
//! ```
//!
//! Split each output into its low and then its high 32 bits. Key j is words 8j to 8j + 7 of that
//! sequence.
//!
//! ### Draws
//!
//! Read the digest as eight little-endian 32-bit words, `w[0]` to `w[7]`. Under one key:
//!
//! ```text
//! a[i] = w[i] + key[i]                             in 32 bits
//! p[i] = a[i] * a[i + 4]                           in 64 bits, for i = 0 to 3
//! fold = p[0] + p[1] + rotl(p[2] + p[3], 32)       in 64 bits
//!
//! x[0] = the low 32 bits of fold
//! x[1] = the high 32 bits of fold
//! x[i] = (rotl(x[i - 1], 16) ^ x[i - 2]) * 0x9e3779b1       in 32 bits
//! ```
//!
//! The key gives eight draws, `x[4]` to `x[11]`. `draw(j, d)` is draw d of key j, from 0.
//!
//! ### Positions
//!
//! The products here take up to 100 bits. For probe i, from 0 to k - 1:
//!
//! ```text
//! Classic, m <= 2^27:   position = draw(i / 7, i % 7) * m >> 32
//!
//! Classic, m >  2^27:   d        = 2 * (i % 4)
//!                       position = (draw(i / 4, d) << 32 | draw(i / 4, d + 1)) * m >> 64
//!
//! Blocked:              line     = draw(0, 0) * (m / 512) >> 32
//!                       word     = 16 * line + (draw(0, 1) >> 28) / k * k + i
//!                       sources  = draw(0, 1), draw(1, 0)                 if k = 8 and m > 2^23
//!                                  draw(0, 1), draw(0, 2), draw(1, 0), draw(1, 1)     otherwise
//!                       position = 32 * word + (sources[i / 4] >> 8 * (i % 4)) % 32
//! ```
//!
//! So a `Blocked` element sets one bit in each of k neighbouring 32-bit words of one 64-byte line.
//! `Classic` scales a draw by a multiply, which is known as fast range, and never divides.
//!
//! ### Why this hash
//!
//! - **The seed comes first.** All 256 bits meet the key before anything is folded. Digests that
//!   collided in a fold without the seed would hide each other for ever.
//! - **The key is added, not XORed.** That makes the fold the NH hash, under which two given digests
//!   collide for about one key in 2^32 at worst.
//! - **A key serves only a few probes.** With millions of digests, that chance is too high for rates
//!   below about 0.5%, whose probes therefore span several keys. [Accuracy](crate::manual::accuracy) has the
//!   worst case.
//! - **Two steps are thrown away.** The fold of a counter is an arithmetic progression, which shows
//!   in the positions with fewer.
//! - **Large filters take two draws.** Above 2^27 bits, one draw would favour some positions.
//! - **It needs only 32-bit multiplies**, which SSE2, AVX2, AVX-512, NEON and WebAssembly all have.
//! - **Keys come from SplitMix64.** Seeds are public, so a cryptographic hash would only add time.
//!
//! ## `Paper`
//!
//! This is the mapping of the authors' Go library (github.com/labbloom/DBF at 4e0406c). With
//! `leading(b)` as the first 8 bytes of b, big-endian:
//!
//! ```text
//! position = (leading(digest) ^ leading(SHA-512/256(seed, then the byte i))) % m
//! ```
//!
//! The encoding around those bits is this crate's own.
//!
//! ## Sizing
//!
//! An encoded filter states its shape, which is its layout, m and k. But filters merge only if their
//! shapes are equal. So these calls give the same m and k in every release. Below, r(m, k) is the
//! [exact rate](crate::manual::accuracy#the-formulas) with n elements, which is 0 for none. *Rounding k up* gives
//! the first k from there on that the layout allows, or 16 for `Blocked` beyond that. *Walking down*
//! goes through the allowed k below it.
//!
//! Each call refuses a p that is not above 0 and below 1, and a shape whose m or k a reader would
//! refuse.
//!
//! **`for_rate(n, p)`**
//!
//! 1. Take k = ⌈−log2 p⌉. Refuse it if it is above 64, and else round it up.
//! 2. The *size* of a k is the least m that the layout allows with r(m, k) ≤ p. For `Paper`, add 1 if
//!    that is even.
//! 3. Walk down while the size does not grow. The last such k and its size are the shape.
//!
//! **`for_bytes(n, bytes)`**
//!
//! 1. Take m = 8 × bytes, and refuse it if it is above the limit. For `Blocked`, round it down to a
//!    multiple of 512. Refuse 0. For `Paper`, subtract 1.
//! 2. Take k = ⌈m ln 2 / n⌉, or 64 if that is more or n is 0, and round it up.
//! 3. Walk down while r(m, k), as a double, does not grow. Rates that underflow to 0 tie, so one
//!    element in 2^30 bytes of `Classic` gets k = 39.
//!
//! **`paper(n, p)`** gives m = ⌈−n × ln p / (ln 2 × ln 2)⌉ and k = ⌈ln 2 × m / n⌉, with 0 taken as
//! n = 1.
//!
//! The crate computes in IEEE 754 doubles with the `libm` crate. Other arithmetic can give a
//! neighbouring shape where p is within rounding of some r(m, k), or where two k tie. That includes
//! this crate on x86 without SSE2, such as `i586`. With such peers, agree on m and k themselves.
//!
//! ## Checksum
//!
//! The key is the first 8 bytes of the seed's SHA-256, little-endian. The checksum is the sum, in 128
//! bits, of each digest's XXH3-128 with that key as its seed. It is sent as 16 little-endian bytes.
//! Under the seed `seed`, the SHA-256 digests of `element-0` to `element-2` give
//! `fda59b7aabcbdd0b1c1d36bb08b81047`.
//!
//! ## Ids and tables
//!
//! Sketches, exchanges and packets use the first three [keys](#keys) of a seed. With `fold(j)` as the
//! [fold](#draws) of a digest under key j:
//!
//! ```text
//! mixed(j) = draw(j, 1) << 32 | draw(j, 0)
//! id       = (mixed(0) ^ fold(1)) % 2^b            b is 32 to 63
//! term     = mixed(0) ^ mixed(2)
//! ```
//!
//! A *sum* of 64-bit values adds their low halves and their high halves apart, each in 32 bits. One is
//! subtracted by halves too, with no borrow between them. The *check* of a set is the sum of its
//! digests' terms.
//!
//! A *table* has four parts of p cells, one part after the other, and a *guard*. A cell has b + 1 bits.
//! All start at zero. To count an id in, run the steps of [Draws](#draws) from it, in place of a fold:
//!
//! ```text
//! x[0], x[1] = the low and the high 32 bits of the id
//! for part 0 to 3:   cell[part * p + (x[2 + part] * p >> 32)] += id        in b + 1 bits
//! guard = the sum of guard and x[7] << 32 | x[6]
//! ```
//!
//! To count an id out, subtract it from those cells, and `x[7] << 32 | x[6]` from the guard by halves.
//!
//! ### Peeling
//!
//! Subtract the peer's table from your own: each cell in b + 1 bits, and the guard by halves. Read a
//! cell as a signed number v of b + 1 bits, in two's complement. It is *pure* if |v| is from 1 to
//! 2^b − 1 and, taken as an id, has this cell among its four.
//!
//! 1. Put all 4 p cells in a queue, first in and first out, in the order of their numbers.
//! 2. Take the cell at the front. Pass over it unless it is pure.
//! 3. If it is pure, note the id |v| with the sign of v. Count that id out if v is positive, and in if
//!    it is negative. Put its other three cells at the back, in the order of their parts, each unless
//!    it is in the queue already.
//! 4. Go on from step 2 until the queue is empty. Peeling fails if it would note more than 4 p + 64
//!    ids.
//! 5. Peeling fails unless all cells and the guard are now zero.
//! 6. Add up the signs that were noted for each id. With 1 the id is yours, with −1 it is the peer's,
//!    and with 0 it is nobody's. With any other total, peeling fails.
//!
//! A few cells only look pure. The same id then comes out later with the other sign, and the two
//! cancel. That needs an order that goes round: with a stack, the mistake would be made again and
//! again.
//!
//! *Sweeping* is the same without a queue: it takes all cells in the order of their numbers, 48 times
//! over. A reader may try it too, and this crate does. It peels a few overfull tables that the queue
//! does not.
//!
//! ### Why these ids
//!
//! - **Two keys make an id,** since one fold can collide once in 2^32. The check has a third, so that
//!   two digests with one id still differ in it.
//! - **Ids are added, not XORed.** A repeated digest then cannot cancel itself, and cells need no
//!   count.
//! - **The guard** catches a small table that empties itself by an id that nobody holds.
//!
//! ## Sketch
//!
//! | offset | bytes | field |
//! |--:|--:|---|
//! | 0 | 2 | `44 53`, which is "DS" |
//! | 2 | 1 | version: 1 |
//! | 3 | 1 | s, the seed's length: 0 to 64 |
//! | 4 | s | the seed |
//! | 4 + s | 4 | p, the cells in a part: 1 to 2^25 |
//! | 8 + s | 8 | the check of the set |
//! | 16 + s | 8 | the guard |
//! | 24 + s | 32 p | the cells of the set's table, with b = 63 |
//!
//! A reader refuses a field outside its range, and any other length. A sketch for a difference of d has
//! p = ⌈(d + ⌊d / 3⌋ + 2 ⌊√d⌋ + 24) / 4⌉, so for 80 and an 8-byte seed it takes 1,216 bytes.
//!
//! A repeated digest counts once, to build and to decode. The receiver peels its own table less the
//! sketch's. Its digests whose ids come out as its own are *missing*. There is no answer if peeling
//! fails, or if such an id does not belong to exactly one of its digests. If no id came out as the
//! sender's, the check of its other digests must also be the sketch's.
//!
//! ## Exchange
//!
//! Two sides send messages in turn. Each message is:
//!
//! | bytes | field |
//! |--:|---|
//! | 2 | `44 52`, which is "DR" |
//! | 1 | version: 1 |
//! | 1 | its kind |
//! | | the fields of that kind |
//! | 8 | XXH3-64 of all the bytes before, seeded with this field of the previous message in either direction, or 0 |
//!
//! The checksum makes a damaged or repeated message an error, and also a reply to any other message
//! than our last. It does not authenticate. Nor does it tell two exchanges apart that began with the
//! same hello, so the transport must do that.
//!
//! | kind | name | fields, with their bytes |
//! |--:|---|---|
//! | 0 | hello | s (1), the seed (s), an *opening* |
//! | 1 | retry | an *opening* |
//! | 2 | handover | size (8), an estimate of what only the receiver has before this filter (8), k (1) from 0 to 21; unless k is 0, m (5) and the bare bits of a `Classic` filter |
//! | 3 | table | b (1), p (4) from 1 to 2^25, the guard (8), 4 p cells packed in b + 1 bits each |
//! | 4 | list | *ids* |
//! | 5 | answer to a table | check (8), *ids* |
//! | 6 | answer to a list | check (8), the number of ids in the list (5), a bit for each, packed |
//! | 7 | done | none |
//!
//! - *Ids* are b (1), their count (5), and so many ids packed in b bits each, in any order. An answer
//!   is read with its own b, which should be the table's.
//! - An *opening* is size (8) and check (8). Up to a size of 64, that many ids follow, packed in 63
//!   bits. Otherwise 256 counts (2 each) do: of the ids whose bits 24 to 31 spell 0, 1, 2 and so on,
//!   modulo 2^16.
//!
//! A reader refuses a field outside its range, padding that is not zero, any other length, a wrong
//! checksum, and a kind that the next table does not allow.
//!
//! ### Turns
//!
//! An exchange has up to six *tries*, numbered t from 0. A hello begins the first and a retry each
//! other. A side that would send or take a sixth retry fails, and sends nothing. With S as the hello's
//! seed, a try's ids and checks use `S.with_nonce(3 t)`. Its first and second handover have the nonces
//! 3 t + 1 and 3 t + 2, with a filter or without.
//!
//! Every size, check, count, table and list is of the sender's elements that are *in play*. At first
//! all are. One that the peer's filter lacks is missing, and out of play from then on, in all tries.
//! A side may count a repeated digest again in the first try, and counts it once from the second.
//!
//! | on receiving | a side | and sends |
//! |---|---|---|
//! | an opening with its own size and check | has found all | done |
//! | another opening with counts | estimates the difference | a handover, a table or a list |
//! | another opening with ids | | as for a list |
//! | a handover | takes what the filter lacks out of play | a table, a list, or the try's second handover |
//! | a table | peels its own less that one | the ids that only the peer has; or a retry, if peeling fails |
//! | a list | | for each id, a 1 if it has no element with that id, missing ones aside |
//! | an answer | finds the elements that it names | done if the checks agree, or else a retry |
//! | done | has found all | nothing |
//!
//! The side that answers a table or a list finds its own missing elements at the same time. An
//! answer's check is of what the sender then takes to be common: its elements in play, less those. The
//! receiver's own is of its elements in play, less those that the answer names. Both sides keep what an
//! answer found only if done follows. A filter may hold elements that are out of play too.
//!
//! If both sides send a hello at once, each gets one where it awaits a reply, with a checksum seeded
//! with 0. The messages do not say [which side yields](crate::manual::choosing#exchanges).
//!
//! ### Choices that are not format
//!
//! A side may send any allowed message, with any m, k, p and b, and gets the same answer. This crate's
//! choices are in `src/reconcile/exchange/strategy.rs`. Two of them are worth following:
//!
//! - **Tables that a live set keeps.** It keeps the first try's table with b = 48 and p = 720, and from
//!   16,384 elements also with p = 10,080. Adding up each group of neighbouring cells gives the table
//!   for any divisor of that p. So send b = 48 and the least divisor that is enough: of 720 if you need
//!   at most 180 or the peer is below 16,384, and else of 10,080. Any other table makes it read its
//!   set.
//! - **Repeats.** Many copies of one digest make the counts look like a large difference. If a few
//!   counts are far from the rest in the first try, send a table with p = 1. It fails at little cost,
//!   and the second try counts each digest once.
//!
//! ## Packets
//!
//! Let S be the seed of the set. Ids have b = 48, and ids and checks use the keys of `S.with_nonce(0)`.
//! The *tag* is word 0 of key 0 of that same `S.with_nonce(0)`. An id's *slice* is its bits 16 to 31,
//! and its *leaf* is its bits 24 to 31. A packet speaks of the sender's digests in a range of slices.
//!
//! | bytes | field |
//! |--:|---|
//! | 2 | `44 50`, which is "DP" |
//! | 1 | version: 1 |
//! | 4 | the tag |
//! | 2 | the range's first slice |
//! | 2 | its last, which is not below the first |
//! | 6 | the size: the number of those digests, modulo 2^48 |
//! | 8 | their check |
//! | 1 | p, the cells in a part: 0 to 48. If it is 0, the packet has no table, and the next four fields are left out. |
//! | 1 | c, the number of counts: 0 to 255. If it is 0, there are none. |
//! | c | the counts, modulo 256: a digest is counted in number (its leaf − the first slice's leaf) % c |
//! | 8 | the guard |
//! | ⌈49 p / 2⌉ | 4 p cells, packed in 49 bits each |
//! | 4 | the low 32 bits of the XXH3-64 of all the bytes before, with the seed 0 |
//!
//! The cells come from a table with 48 in a part, in which place f of each part is then added to place
//! `f * p / 48`. So an id's cell is `part * p + (x[2 + part] * 48 >> 32) * p / 48`.
//!
//! A reader refuses a field outside its range, padding that is not zero, any other length, a wrong
//! checksum, and then another tag. Otherwise it takes the first row of this table that holds. Sizes are
//! compared and subtracted modulo 2^48, and the result is read as a signed number.
//!
//! | if | the answer is |
//! |---|---|
//! | the range splits a leaf, which a later release may keep finer | too far |
//! | its own size and check for the range are the same as the packet's | that nothing differs |
//! | p is not 0, and its own table less the packet's peels to no ids | too far: two digests share an id |
//! | p is not 0, that table peels, and the number of its own ids less that of the sender's is its size less the sender's | those ids |
//! | it can send packets that cover the range once, each with a narrower range or a larger p | those packets, or too far |
//! | none of these | too far |
//!
//! A cell is pure only if its id is in the range too. Any order of peeling will do, and this crate
//! sweeps. Since answers only get finer, a sync ends whatever each side's cap is. The counts are only a
//! hint: the variance of their differences estimates the size of the difference. This crate's choices
//! of ranges, p and c are in `src/reconcile/packets/plan.rs`.
//!
//! ## Gossip
//!
//! Gossip sends [packets](#packets) as they are, and four more kinds of message, with the same ids and
//! the same tag. An id's *low half* is its bits 0 to 31.
//!
//! | bytes | field |
//! |--:|---|
//! | 2 | `44 47`, which is "DG" |
//! | 1 | version: 1 |
//! | 1 | the kind: 0 wants, 1 invitation, 2 filter, 3 offer |
//! | 4 | the tag |
//! | | the fields of that kind |
//! | 4 | the low 32 bits of the XXH3-64 of all the bytes before, with the seed 0 |
//!
//! | kind | bytes | field |
//! |---|--:|---|
//! | wants | 2 | the number of ids, which may be 0 |
//! | | 6 each | the ids, in any order, and perhaps repeated |
//! | invitation | 1 | the first leaf |
//! | | 1 | the last leaf, which is not below the first |
//! | | 6 | about how many elements the receiver lacks in those leaves |
//! | | 6 | how many it lacks at least, as the sizes prove |
//! | | | a bit for each leaf from the first to the last, packed, which is 1 where it may lack some |
//! | filter | 4 | the first low half of its range |
//! | | 4 | the last, which is not below the first |
//! | | 8 | the nonce |
//! | | 1 | k: 1 to 7 |
//! | | 4 | n, the bytes of bits: 1 to 2^24 |
//! | | n | the bare bits of a `Classic` filter with m = 8 n and the seed `Seed::from(nonce)` |
//! | offer | 4 | the nonce |
//! | | 2 | the number of entries, which may be 0 |
//! | | 7 each | the entries, in any order, and perhaps repeated: a mark (1), and then an id (6) |
//!
//! A filter holds each of the sender's digests whose id has its low half in the range, both ends
//! included. A reader refuses a field outside its range, padding that is not zero, any other length, a
//! wrong checksum, and then another tag. The two numbers of an invitation are only hints, and any
//! values are valid.
//!
//! A round begins with a packet of all leaves, and may also begin with filters. Each message is
//! answered from the receiver's set as it is at that time. A packet *names ids* if its table peels to
//! some, by the fourth row of the table for [packets](#packets).
//!
//! | message | is answered with |
//! |---|---|
//! | a packet that names ids | the elements of the receiver's own ids, and wants for the sender's |
//! | a packet in which nothing differs | nothing |
//! | any other packet | finer packets, as above; or else filters and invitations within the leaves that its range touches |
//! | an invitation | filters within the leaves whose bits are 1 |
//! | a filter | the elements in its range that it lacks |
//! | an offer | wants for the ids that the receiver lacks |
//! | wants | every element that has one of the ids |
//!
//! How elements travel is not part of the format. No answer leads back to an earlier row, except to
//! finer packets, so a round ends.
//!
//! A side may leave out any part of an answer. For the sets to converge, it must choose at random what
//! it leaves out, use a new nonce for each answer, and now and then send filters of any range even when
//! its estimates call for none. It should size a filter to hide at most half of what it lacks, because
//! a receiver may stop after reading about m of its own digests. This crate's choices are in
//! `src/reconcile/gossip`.
//!
//! So an empty answer proves nothing. Only the receiver of a packet of all leaves in which nothing
//! differs knows that the sets are equal. If the sender must know too, the transport must tell it.
//!
//! ### Offers
//!
//! In answer to a packet or a filter, a side may send offers of the elements in place of the elements
//! themselves. Wants are always answered with elements. An offer has an entry for each digest, so two
//! digests with one id have two.
//!
//! A digest's *mark* is the low 8 bits of the XXH3-64 of its 32 bytes, whose seed is the offer's
//! nonce, zero-extended to 64 bits. The receiver *lacks* an entry's id unless it has a digest with both
//! that id and that mark. The sender must use a new nonce for each offer, so that two digests with one
//! id do not keep one mark.
//!
//! The receiver of an offer, or of a packet that names ids, may send its wants later, to another peer
//! that has the element, or not at all.
//!
//! Version 0.1.0 of this crate may refuse the kind 3, so send offers only where all peers know them.
//!
//! ## Saved summary
//!
//! | bytes | field |
//! |--:|---|
//! | 2 | `44 4d`, which is "DM" |
//! | 1 | version: 1 |
//! | 1 | s, the seed's length: 0 to 64 |
//! | s | the seed, S |
//! | 256 × 1,200 | for each leaf from 0: its size modulo 2^64 (8), its check (8), its guard (8), and the 192 cells of its table with p = 48, packed in 49 bits each |
//! | 8 | XXH3-64 of all the bytes before, with the seed 0 |
//!
//! A reader refuses a longer seed, any other length, and a wrong checksum.
//!
//! ## serde
//!
//! A filter, a sketch, a summary or a seed is its bytes. A layout is its number above, as a `u8`.
//! `Params` is the tuple of layout, m as a `u64`, and k as a `u32`.
