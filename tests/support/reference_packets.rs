//! Packets and saved summaries as `docs/format.md` states them. It shares no code with the crate.

use std::ops::RangeInclusive;

use distbloom::{Digest, Seed};
use xxhash_rust::xxh3::xxh3_64;

use super::peer::pack;
use super::reference_ids::{Ids, Table};

/// All that the sender of a packet chooses.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub range: RangeInclusive<u16>,
    pub part_len: u8,
    pub counts: u8,
}

impl Shape {
    pub fn of(packet: &[u8]) -> Self {
        let end = |at: usize| u16::from_le_bytes([packet[at], packet[at + 1]]);
        let counts = if packet[25] == 0 { 0 } else { packet[26] };
        Self { range: end(7)..=end(9), part_len: packet[25], counts }
    }

    pub fn holds(&self, id: u64) -> bool {
        self.range.contains(&((id >> 16) as u16))
    }
}

/// A set under a seed. Every digest given counts, repeated or not.
pub struct Summarised {
    seed: Seed,
    ids: Ids,
    /// Each with its id.
    pub digests: Vec<(u64, Digest)>,
}

impl Summarised {
    pub fn new<'a>(seed: &Seed, set: impl IntoIterator<Item = &'a Digest>) -> Self {
        let ids = Ids::new(&seed.with_nonce(0));
        let digests = set.into_iter().map(|digest| (ids.id(digest, 48), *digest)).collect();
        Self { seed: *seed, ids, digests }
    }

    pub fn tag(&self) -> u32 {
        self.ids.keys[0][0]
    }

    pub fn packet(&self, shape: &Shape) -> Vec<u8> {
        let (ids, check, table) = self.sum(shape);
        let mut packet = [
            &b"DP\x01"[..],
            &self.tag().to_le_bytes(),
            &shape.range.start().to_le_bytes(),
            &shape.range.end().to_le_bytes(),
            &(ids.len() as u64).to_le_bytes()[..6],
            &check.to_le_bytes(),
            &[shape.part_len],
        ]
        .concat();
        if shape.part_len > 0 {
            let mut counts = vec![0_u8; shape.counts.into()];
            for id in ids.iter().filter(|_| shape.counts > 0) {
                let leaf = (id >> 24) as u8 - (shape.range.start() >> 8) as u8;
                let count = &mut counts[usize::from(leaf % shape.counts)];
                *count = count.wrapping_add(1);
            }
            let part_len = usize::from(shape.part_len);
            let mut cells = vec![0; 4 * part_len];
            for (fine, value) in table.cells.iter().enumerate() {
                cells[fine / 48 * part_len + fine % 48 * part_len / 48] += value;
            }
            let guard = table.guard.to_le_bytes();
            packet.extend([&[shape.counts], &counts[..], &guard, &pack(&cells, 49)].concat());
        }
        packet.extend([0; 4]);
        seal::<4>(&mut packet);
        packet
    }

    pub fn saved(&self) -> Vec<u8> {
        let seed = self.seed.as_bytes();
        let mut bytes = [b"DM\x01", &[seed.len() as u8][..], seed].concat();
        for leaf in 0..256 {
            let shape = Shape { range: leaf << 8..=leaf << 8 | 255, part_len: 48, counts: 0 };
            let (ids, check, table) = self.sum(&shape);
            bytes.extend([ids.len() as u64, check, table.guard].map(u64::to_le_bytes).concat());
            bytes.extend(pack(&table.cells, 49));
        }
        bytes.extend([0; 8]);
        seal::<8>(&mut bytes);
        bytes
    }

    fn sum(&self, shape: &Shape) -> (Vec<u64>, u64, Table) {
        let held = self.digests.iter().filter(|(id, _)| shape.holds(*id));
        let ids = Vec::from_iter(held.clone().map(|(id, _)| *id));
        let mut table = Table { cells: vec![0; 4 * 48], bits: 48, guard: 0 };
        ids.iter().for_each(|&id| table.count(id, 1));
        (ids, self.ids.check(held.map(|(_, digest)| digest)), table)
    }
}

/// Gives a packet or a saved summary the checksum that it must end with.
pub fn seal<const BYTES: usize>(bytes: &mut [u8]) {
    if let Some((body, checksum)) = bytes.split_last_chunk_mut::<BYTES>() {
        checksum.copy_from_slice(&xxh3_64(body).to_le_bytes()[..BYTES]);
    }
}
