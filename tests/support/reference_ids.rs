//! Ids, tables and sketches as `docs/format.md` states them. It shares no code with the crate.

use std::collections::{BTreeMap, VecDeque};

use distbloom::{Digest, Seed};

use super::reference::{draws, fold, keys, steps};

pub struct Ids {
    seed: Seed,
    pub keys: Vec<[u32; 8]>,
}

impl Ids {
    pub fn new(seed: &Seed) -> Self {
        Self { seed: *seed, keys: keys(seed.as_bytes()) }
    }

    fn mixed(&self, digest: &Digest, key: usize) -> u64 {
        let draws = draws(digest, &self.keys[key]);
        u64::from(draws[1]) << 32 | u64::from(draws[0])
    }

    pub fn id(&self, digest: &Digest, bits: u32) -> u64 {
        (self.mixed(digest, 0) ^ fold(digest, &self.keys[1])) % (1 << bits)
    }

    pub fn check<'a>(&self, set: impl IntoIterator<Item = &'a Digest>) -> u64 {
        set.into_iter()
            .map(|digest| self.mixed(digest, 0) ^ self.mixed(digest, 2))
            .fold(0, add_halves)
    }

    pub fn table(&self, differences: usize, set: &[Digest]) -> Table {
        let part_len = (differences + differences / 3 + 2 * differences.isqrt() + 24).div_ceil(4);
        let mut table = Table { cells: vec![0; 4 * part_len], bits: 63, guard: 0 };
        set.iter().for_each(|digest| table.count(self.id(digest, 63), 1));
        table
    }

    /// Every digest given counts, repeated or not.
    pub fn sketch(&self, differences: usize, set: &[Digest]) -> Vec<u8> {
        let table = self.table(differences, set);
        let (seed, part_len) = (self.seed.as_bytes(), table.cells.len() / 4);
        let header =
            [&[b'D', b'S', 1, seed.len() as u8], seed, &(part_len as u32).to_le_bytes()].concat();
        let words = [self.check(set), table.guard].into_iter().chain(table.cells);
        header.into_iter().chain(words.flat_map(u64::to_le_bytes)).collect()
    }
}

fn add_halves(a: u64, b: u64) -> u64 {
    let add =
        |shift: u32| u64::from(((a >> shift) as u32).wrapping_add((b >> shift) as u32)) << shift;
    add(0) | add(32)
}

#[derive(Clone)]
pub struct Table {
    pub cells: Vec<u64>,
    pub bits: u32,
    pub guard: u64,
}

impl Table {
    fn cells_of(&self, id: u64) -> [usize; 4] {
        let part_len = self.cells.len() / 4;
        [0, 1, 2, 3].map(|part| {
            part * part_len + ((u64::from(steps(id)[2 + part]) * part_len as u64) >> 32) as usize
        })
    }

    fn wrap(&self, value: u64) -> u64 {
        (u128::from(value) % (2 << self.bits)) as u64
    }

    /// Adds an id once, with a sign of 1 or -1.
    pub fn count(&mut self, id: u64, sign: i32) {
        for cell in self.cells_of(id) {
            self.cells[cell] =
                self.wrap(self.cells[cell].wrapping_add(id.wrapping_mul(sign as u64)));
        }
        let term = |step: usize| u64::from(steps(id)[step].wrapping_mul(sign as u32));
        self.guard = add_halves(self.guard, term(7) << 32 | term(6));
    }

    /// Each id that is left in the table, with its sign.
    pub fn peel(mut self) -> Option<BTreeMap<u64, i32>> {
        let (mut queue, mut noted) = (VecDeque::from_iter(0..self.cells.len()), Vec::new());
        let mut is_queued = vec![true; self.cells.len()];
        while let Some(cell) = queue.pop_front() {
            is_queued[cell] = false;
            let Some(id) = self.take_if_pure(cell, &mut noted) else { continue };
            if noted.len() > self.cells.len() + 64 {
                return None;
            }
            for other in self.cells_of(id) {
                if other != cell && !is_queued[other] {
                    is_queued[other] = true;
                    queue.push_back(other);
                }
            }
        }
        self.totals(&noted)
    }

    /// The same in the other order.
    pub fn sweep(mut self) -> Option<BTreeMap<u64, i32>> {
        let mut noted = Vec::new();
        for cell in (0..self.cells.len()).cycle().take(48 * self.cells.len()) {
            self.take_if_pure(cell, &mut noted);
        }
        self.totals(&noted).filter(|_| noted.len() <= self.cells.len() + 64)
    }

    fn take_if_pure(&mut self, cell: usize, noted: &mut Vec<(u64, i32)>) -> Option<u64> {
        let (value, negative) = (self.cells[cell], self.wrap(self.cells[cell].wrapping_neg()));
        let (id, sign) = if value < negative { (value, 1) } else { (negative, -1) };
        if value == negative || !self.cells_of(id).contains(&cell) {
            return None;
        }
        self.count(id, -sign);
        noted.push((id, sign));
        Some(id)
    }

    fn totals(&self, noted: &[(u64, i32)]) -> Option<BTreeMap<u64, i32>> {
        let mut found = BTreeMap::new();
        noted.iter().for_each(|&(id, sign)| *found.entry(id).or_insert(0) += sign);
        found.retain(|_, count| *count != 0);
        let is_empty = self.guard == 0 && self.cells.iter().all(|&cell| cell == 0);
        (is_empty && found.values().all(|count| count.abs() == 1)).then_some(found)
    }
}
