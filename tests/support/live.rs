//! Holds `LiveSet` and `Exchange` to plain sets, under any writes between the messages. The tests
//! and the fuzzer both call this.

use std::collections::BTreeSet;

use distbloom::{Digest, Error, Exchange, LiveSet, Reconciler, Seed, Summary};

use super::exchange::{checksum_of, seal};
use super::party::live_set;

/// A side, what it does, and to which digests of the pool: the first, and how many.
pub type Write = (bool, u8, u16, u16);

pub struct Script<'a> {
    /// The digests that writes pick from.
    pub pool: &'a [Digest],
    pub sets: [&'a [Digest]; 2],
    /// The sets and the exchange mostly have the first. A set can be given the second.
    pub seeds: [Seed; 2],
    pub starts_with_second_seed: bool,
    /// The side, if any, that is a `Reconciler` on its set as it was at first.
    pub fixed_side: Option<bool>,
    /// Before the hello, and then before each message is received.
    pub writes: &'a [Vec<Write>],
}

struct Node {
    live: LiveSet,
    plain: BTreeSet<Digest>,
    /// What came or went since the exchange began.
    written: BTreeSet<Digest>,
}

impl Node {
    fn write(&mut self, script: &Script<'_>, (_, what, first, count): Write) {
        let rest = &script.pool[usize::from(first) % (script.pool.len() + 1)..];
        let digests = &rest[..rest.len().min(count.into())];
        let mut places = self.live.as_slice().to_vec();
        match what % 16 {
            0..=3 => {
                for digest in digests {
                    let is_new = self.note(digest, true);
                    match digest[31] % 2 {
                        0 => assert_eq!(self.live.insert(digest), is_new),
                        _ => assert_eq!(self.live.try_insert(digest), Ok(is_new)),
                    }
                    places.extend(is_new.then_some(digest));
                }
            }
            4..=7 => {
                for digest in digests {
                    let removed = self.live.index_of(digest).map(|place| places.swap_remove(place));
                    assert_eq!(removed, self.note(digest, false).then_some(*digest));
                    assert_eq!(self.live.remove(digest), removed.is_some());
                }
            }
            8 | 9 => {
                self.live.extend(digests.iter().chain(digests.first()));
                places.extend(digests.iter().filter(|digest| self.note(digest, true)));
            }
            10 => {
                let dropped = BTreeSet::from_iter(digests);
                self.live.retain(|digest| !dropped.contains(digest));
                digests.iter().for_each(|digest| _ = self.note(digest, false));
            }
            11 => self.live.reseed(&script.seeds[usize::from(first % 2)]),
            12 => {
                // Another set, whose journal is as long as it likes and has nothing to do with ours.
                digests.iter().for_each(|digest| _ = self.note(digest, first % 2 == 0));
                let kept = Vec::from_iter(self.plain.iter().copied());
                self.live = live_set(&kept, self.live.seed());
                for digest in kept.iter().take(usize::from(first % 64)) {
                    assert!(self.live.remove(digest) && self.live.insert(digest));
                }
            }
            13 => {
                self.live.clear();
                self.written.append(&mut self.plain);
            }
            14 => self.live.shrink_to_fit(),
            _ => {
                self.live = self.live.clone();
                match first % 2 {
                    0 => self.live.reserve(count.into()),
                    _ => self.live.try_reserve(count.into()).unwrap(),
                }
                assert!(self.live.capacity() >= self.live.len() + usize::from(count));
            }
        }
        assert_eq!(self.live.len(), self.plain.len());
        assert!(matches!(what % 16, 10 | 12 | 13) || self.live.as_slice() == places);
    }

    /// Returns whether that changed the plain set.
    fn note(&mut self, digest: &Digest, is_held: bool) -> bool {
        let changed = if is_held { self.plain.insert(*digest) } else { self.plain.remove(digest) };
        self.written.extend(changed.then_some(digest));
        changed
    }

    /// Its sums must be those of its digests too.
    fn check(&self, pool: &[Digest]) {
        assert!(BTreeSet::from_iter(self.live.iter().copied()) == self.plain);
        assert!(
            pool.iter().all(|digest| self.live.contains(digest) == self.plain.contains(digest))
        );
        let (seed, digests) = (self.live.seed(), self.live.as_slice());
        assert!(Exchange::start(&self.live, seed).1 == Reconciler::start(digests, seed).1);
        let mut summary = Summary::new(seed);
        summary.extend(digests);
        for expected in [30, 2_000] {
            let mut packets = [self.live.packets(expected, 999), summary.packets(expected, 999)]
                .map(Result::unwrap);
            let number = digests.len() % packets[0].len();
            assert!(packets[0].nth(number) == packets[1].nth(number));
        }
    }
}

/// Runs an exchange, and returns its messages. `tamper` may change each, with its number, and
/// then the answers need only be of the sets' own digests.
pub fn check_script(
    script: &Script<'_>,
    tamper: &mut dyn FnMut(usize, &mut Vec<u8>),
) -> Result<Vec<Vec<u8>>, Error> {
    let mut nodes = script.sets.map(|set| Node {
        live: live_set(set, &script.seeds[0]),
        plain: set.iter().copied().collect(),
        written: BTreeSet::new(),
    });
    let mut writes = script.writes.iter();
    let mut write_some = |nodes: &mut [Node; 2]| {
        let due = writes.next().into_iter().flatten();
        for &write in due.filter(|write| Some(write.0) != script.fixed_side) {
            nodes[usize::from(write.0)].write(script, write);
        }
    };
    write_some(&mut nodes);
    nodes.iter_mut().for_each(|node| node.written.clear());

    let seed = &script.seeds[usize::from(script.starts_with_second_seed)];
    let (first, mut hello) = Exchange::start(&nodes[0].live, seed);
    let (mut exchanges, fixed_side) =
        ([first, Exchange::accept()], script.fixed_side.map(usize::from));
    let mut fixed = Reconciler::accept(script.sets[1]);
    if fixed_side == Some(0) {
        (fixed, hello) = Reconciler::start(script.sets[0], seed);
    }

    let (mut messages, mut next, mut is_honest) = (Vec::<Vec<u8>>::new(), Some(hello), true);
    let mut previous = 0;
    while let Some(honest) = next {
        write_some(&mut nodes);
        // The two sides' checksums part at the first lie, so each message is sealed for its receiver.
        let mut message = honest.clone();
        tamper(messages.len(), &mut message);
        seal(&mut message, previous);
        (is_honest, previous) = (is_honest && message == honest, checksum_of(&honest));
        messages.push(honest);
        assert!(messages.len() <= 31, "an endless exchange");
        next = match messages.len() % 2 {
            side if Some(side) == fixed_side => fixed.receive(&message),
            side => exchanges[side].receive(&nodes[side].live, &message),
        }
        .inspect_err(|error| assert!(!is_honest, "{error}"))?;
    }

    let written = &nodes[0].written | &nodes[1].written;
    for (side, node) in nodes.iter().enumerate() {
        node.check(script.pool);
        let missing = if Some(side) == fixed_side {
            fixed.missing().map(|indices| indices.iter().map(|&i| script.sets[side][i]).collect())
        } else {
            exchanges[side].missing().map(<[_]>::to_vec)
        };
        let Some(missing): Option<Vec<Digest>> = missing else {
            assert!(!is_honest);
            continue;
        };
        let named = BTreeSet::from_iter(missing.iter().copied());
        assert!(named.len() == missing.len() || Some(side) == fixed_side);
        assert!(named.is_subset(&(&node.plain | &node.written)));
        let lacking = &node.plain - &nodes[1 - side].plain;
        assert!(!is_honest || &named - &written == &lacking - &written);
    }
    Ok(messages)
}
