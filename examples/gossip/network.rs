//! A random network of nodes that each hold part of a set.

use std::collections::BTreeSet;

use distbloom::{Digest, digest};
use fastrand::Rng;

/// A set of element numbers.
#[derive(Clone, PartialEq)]
pub struct Held {
    words: Vec<u64>,
    len: usize,
}

impl Held {
    fn none_of(elements: usize) -> Self {
        Self { words: vec![0; elements.div_ceil(64)], len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn insert(&mut self, element: usize) {
        let (word, bit) = (&mut self.words[element / 64], 1 << (element % 64));
        self.len += usize::from(*word & bit == 0);
        *word |= bit;
    }

    pub fn list(&self) -> Vec<usize> {
        set_bits(self.words.iter().copied())
    }

    pub fn not_in(&self, other: &Self) -> Vec<usize> {
        set_bits(self.words.iter().zip(&other.words).map(|(ours, theirs)| ours & !theirs))
    }
}

fn set_bits(words: impl Iterator<Item = u64>) -> Vec<usize> {
    let mut bits = Vec::new();
    for (index, mut word) in words.enumerate() {
        while word != 0 {
            bits.push(64 * index + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
    bits
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub nodes: usize,
    pub neighbours: usize,
    pub elements: usize,
    pub held: usize,
}

pub struct Network {
    /// The digest of each element.
    pub digests: Vec<Digest>,
    pub ids: Vec<[u8; 32]>,
    /// Each node's neighbours: those that it picked, and those that picked it.
    pub links: Vec<BTreeSet<usize>>,
    /// What each node starts with.
    pub held: Vec<Held>,
    /// The size of the union of those, which a converged node holds.
    pub union_len: usize,
}

impl Network {
    pub fn random(Shape { nodes, neighbours, elements, held }: Shape, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let named =
            |kind: &str, i: usize| digest::sha512_256(format!("{seed} {kind} {i}").as_bytes());

        let mut links = vec![BTreeSet::new(); nodes];
        for node in 0..nodes {
            for step in sample(&mut rng, nodes - 1, neighbours).list() {
                let other = (node + 1 + step) % nodes;
                links[node].insert(other);
                links[other].insert(node);
            }
        }
        let held: Vec<_> = (0..nodes).map(|_| sample(&mut rng, elements, held)).collect();
        let mut union = Held::none_of(elements);
        held.iter().flat_map(Held::list).for_each(|element| union.insert(element));

        let digests = (0..elements).map(|i| named("element", i)).collect();
        let ids = (0..nodes).map(|i| named("node", i)).collect();
        Self { digests, ids, links, held, union_len: union.len() }
    }
}

/// `count` different numbers below `bound`, the same on 32- and 64-bit machines.
fn sample(rng: &mut Rng, bound: usize, count: usize) -> Held {
    let mut picked = Held::none_of(bound);
    while picked.len() < count {
        picked.insert(rng.u64(..bound as u64) as usize);
    }
    picked
}
