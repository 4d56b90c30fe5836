//! A peer written from `docs/format.md` alone, which makes any legal move, wise or not. It stands
//! for other releases, whose choices may differ from ours.

use std::collections::BTreeSet;

use distbloom::{Digest, Error, Layout, Params, Seed};
use fastrand::Rng;

use super::exchange::{checksum_of, seal, subtraction};
use super::party::{Kind, Party};
use super::reference::Reference;
use super::reference_ids::{Ids, Table};

pub struct Peer {
    in_play: BTreeSet<Digest>,
    /// What filters have shown the other side to lack, and what an answer that is not yet confirmed has.
    lacking: [BTreeSet<Digest>; 2],
    seed: Seed,
    tries: u64,
    handovers: u64,
    rng: Rng,
}

/// Runs our side on `ours` against a peer on `theirs`. `tamper` may change each message of
/// the peer's, with its number, and then nothing is asked of the answers. Returns the messages.
pub fn check_against_peer(
    kind: Kind,
    ours: &[Digest],
    theirs: &[Digest],
    choices: u64,
    tamper: &mut dyn FnMut(usize, &mut Vec<u8>),
) -> Result<usize, Error> {
    let (seed, lacking, rng) = (Seed::from(choices), Default::default(), Rng::with_seed(choices));
    let mut peer = Peer {
        in_play: theirs.iter().copied().collect(),
        lacking,
        seed,
        tries: 0,
        handovers: 0,
        rng,
    };
    let (mut side, mut next, mut previous) = if choices.is_multiple_of(2) {
        let (side, hello) = Party::start(kind, ours, &seed);
        (side, peer.receive(&hello), checksum_of(&hello))
    } else {
        (
            Party::accept(kind, ours, &seed),
            Some([&[0, 8], seed.as_bytes(), &peer.opening()].concat()),
            0,
        )
    };
    let (mut is_honest, mut count) = (true, 0);
    while let Some(body) = next {
        let honest = [b"DR\x01", &body[..], &[0; 8]].concat();
        let mut message = honest.clone();
        tamper(count, &mut message);
        is_honest &= message == honest;
        seal(&mut message, previous);
        count += 1;
        assert!(count <= 18, "an endless exchange");
        let Some(reply) = side.receive(&message)? else { break };
        assert!(reply.len() <= 600 + 8 * ours.len() + message.len(), "a reply of {}", reply.len());
        previous = checksum_of(&reply);
        next = peer.receive(&reply);
    }
    if is_honest {
        assert_eq!(side.missing().unwrap(), subtraction(ours, theirs));
        let expected = subtraction(theirs, ours).into_iter().map(|index| theirs[index]);
        assert!(&peer.lacking[0] | &peer.lacking[1] == expected.collect());
    }
    Ok(count)
}

impl Peer {
    /// Takes a whole message, and returns the reply from its kind up to its checksum.
    fn receive(&mut self, message: &[u8]) -> Option<Vec<u8>> {
        let (kind, mut rest) = (message[3], &message[4..message.len() - 8]);
        let input = &mut rest;
        Some(match kind {
            0 => self.open(&mut &input[9..]),
            1 => {
                self.next_try();
                self.open(input)
            }
            2 => {
                self.handovers += 1;
                if let probes @ 1.. = number(&mut &input[16..], 1) {
                    let params =
                        Params::new(Layout::Classic, number(&mut &input[17..], 5), probes as u32)
                            .unwrap();
                    let filter = Reference::new(params, &self.seed_for(self.handovers));
                    let absent =
                        self.pick(|digest| !filter.missing(&input[22..], &[*digest]).is_empty());
                    self.in_play = &self.in_play - &absent;
                    self.lacking[0].extend(absent);
                }
                self.make_move()
            }
            3 => {
                let (bits, part_len, guard) =
                    (number(input, 1) as u32, number(input, 4), number(input, 8));
                let mut table = Table { cells: unpack(input, 4 * part_len, bits + 1), bits, guard };
                self.ids(bits).into_iter().for_each(|id| table.count(id, -1));
                let Some(found) = table.peel() else { return Some(self.retry()) };
                let hasher = self.hasher();
                self.lacking[1] =
                    self.pick(|digest| found.get(&hasher.id(digest, bits)) == Some(&-1));
                let theirs = Vec::from_iter(
                    found.into_iter().filter(|&(_, sign)| sign == 1).map(|(id, _)| id),
                );
                [&[5][..], &self.common_check(), &list(&theirs, bits)].concat()
            }
            4 => {
                let (bits, count) = (number(input, 1) as u32, number(input, 5));
                self.answer_list(&unpack(input, count, bits), bits)
            }
            5 => {
                let (check, bits, count) =
                    (number(input, 8), number(input, 1) as u32, number(input, 5));
                let (ids, hasher) = (unpack(input, count, bits), self.hasher());
                self.lacking[1] = self.pick(|digest| ids.contains(&hasher.id(digest, bits)));
                self.confirm(check)
            }
            6 => {
                let (check, count) = (number(input, 8), number(input, 5));
                let answers = self.in_play.iter().zip(unpack(input, count, 1));
                self.lacking[1] =
                    answers.filter(|&(_, bit)| bit == 1).map(|(digest, _)| *digest).collect();
                self.confirm(check)
            }
            _ => return None,
        })
    }

    fn open(&mut self, input: &mut &[u8]) -> Vec<u8> {
        let (size, check) = (number(input, 8), number(input, 8));
        if (size, check) == (self.in_play.len() as u64, self.hasher().check(&self.in_play)) {
            return vec![7];
        }
        if size <= 64 { self.answer_list(&unpack(input, size, 63), 63) } else { self.make_move() }
    }

    fn opening(&self) -> Vec<u8> {
        let mut counts = [0; 256];
        self.ids(32).into_iter().for_each(|id| counts[id as usize >> 24] += 1);
        let summary =
            if self.in_play.len() <= 64 { pack(&self.ids(63), 63) } else { pack(&counts, 16) };
        [&(self.in_play.len() as u64).to_le_bytes()[..], &self.common_check(), &summary].concat()
    }

    fn make_move(&mut self) -> Vec<u8> {
        // Often the width of a live set's ids, so that some of its tables fold.
        let bits = if self.rng.bool() { 48 } else { self.rng.u32(32..=63) };
        let size = self.in_play.len() as u64;
        match self.rng.u8(..4) {
            0 | 1 if self.handovers < 2 => {
                self.handovers += 1;
                let (probes, filter_bits) =
                    (self.rng.u8(..=3) * 7, self.rng.u64(1..=20 * size + 1));
                let mut message = [
                    &[2][..],
                    &size.to_le_bytes(),
                    &self.rng.u64(..2_000).to_le_bytes(),
                    &[probes],
                ]
                .concat();
                if let Ok(params) = Params::new(Layout::Classic, filter_bits, probes.into()) {
                    message.extend(&filter_bits.to_le_bytes()[..5]);
                    message.extend(
                        Reference::new(params, &self.seed_for(self.handovers)).build(&self.in_play),
                    );
                }
                message
            }
            // It is often too small, so only in the first tries.
            2 if self.tries < 2 => {
                let part_len =
                    [self.rng.u32(1..200), 720 / self.rng.u32(1..=6)][self.rng.usize(..2)];
                let mut table = Table { cells: vec![0; 4 * part_len as usize], bits, guard: 0 };
                self.ids(bits).into_iter().for_each(|id| table.count(id, 1));
                let cells = pack(&table.cells, bits + 1);
                [&[3, bits as u8][..], &part_len.to_le_bytes(), &table.guard.to_le_bytes(), &cells]
                    .concat()
            }
            _ => [vec![4], list(&self.ids(bits), bits)].concat(),
        }
    }

    fn answer_list(&mut self, ids: &[u64], bits: u32) -> Vec<u8> {
        let (own, hasher) = (BTreeSet::from_iter(self.ids(bits)), self.hasher());
        let listed = BTreeSet::from_iter(ids);
        self.lacking[1] = self.pick(|digest| !listed.contains(&hasher.id(digest, bits)));
        let answers = Vec::from_iter(ids.iter().map(|id| u64::from(!own.contains(id))));
        [&[6][..], &self.common_check(), &(ids.len() as u64).to_le_bytes()[..5], &pack(&answers, 1)]
            .concat()
    }

    fn confirm(&mut self, check: u64) -> Vec<u8> {
        if check.to_le_bytes() == self.common_check() { vec![7] } else { self.retry() }
    }

    fn retry(&mut self) -> Vec<u8> {
        self.next_try();
        [vec![1], self.opening()].concat()
    }

    fn next_try(&mut self) {
        (self.tries, self.handovers) = (self.tries + 1, 0);
        self.lacking[1].clear();
    }

    fn seed_for(&self, purpose: u64) -> Seed {
        self.seed.with_nonce(3 * self.tries + purpose)
    }

    fn hasher(&self) -> Ids {
        Ids::new(&self.seed_for(0))
    }

    fn ids(&self, bits: u32) -> Vec<u64> {
        let hasher = self.hasher();
        self.in_play.iter().map(|digest| hasher.id(digest, bits)).collect()
    }

    fn pick(&self, wanted: impl Fn(&Digest) -> bool) -> BTreeSet<Digest> {
        self.in_play.iter().copied().filter(wanted).collect()
    }

    fn common_check(&self) -> [u8; 8] {
        self.hasher().check(self.in_play.difference(&self.lacking[1])).to_le_bytes()
    }
}

fn number(input: &mut &[u8], len: usize) -> u64 {
    input.split_off(..len).unwrap().iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub fn list(ids: &[u64], bits: u32) -> Vec<u8> {
    [&[bits as u8][..], &(ids.len() as u64).to_le_bytes()[..5], &pack(ids, bits)].concat()
}

pub fn pack(values: &[u64], bits: u32) -> Vec<u8> {
    let all = Vec::from_iter(
        values.iter().flat_map(|value| (0..bits).map(move |bit| (value >> bit & 1) as u8)),
    );
    all.chunks(8).map(|byte| byte.iter().rfold(0, |byte, bit| byte << 1 | bit)).collect()
}

fn unpack(bytes: &[u8], count: u64, bits: u32) -> Vec<u64> {
    let bit = |at: u64| u64::from(bytes[(at / 8) as usize] >> (at % 8) & 1);
    let value =
        |first: u64| (first..first + u64::from(bits)).rfold(0, |value, at| value << 1 | bit(at));
    (0..count).map(|index| value(index * u64::from(bits))).collect()
}
