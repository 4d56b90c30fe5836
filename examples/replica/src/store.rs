//! A replica's elements, shared by its writer and all its links.
//!
//! They are split into shards that each sync by themselves. One set's tables name a difference of
//! about 30,000 however large it is, and beyond that every round reads it all to build filters.

use std::array;
use std::sync::Arc;

use distbloom::{Checksum, Digest, LiveSet, Seed, digest};
use tokio::sync::RwLock;
use tokio::task::block_in_place;

pub const SHARDS: u8 = 16;

/// The replicas trust each other and their writers, so one seed can last.
fn cluster_seed() -> Seed {
    Seed::from(1)
}

/// With a seed for each, a message for the wrong shard gets an error.
pub fn shard_seed(shard: u8) -> Seed {
    cluster_seed().with_nonce(shard.into())
}

pub fn shard_of(digest: &Digest) -> u8 {
    digest[0] >> 4
}

/// A task that waits for one of these locks lets others run. Work under it can take a pass over the
/// shard, to grow it or to build its filters, so that leaves the runtime's workers too.
pub struct Store([RwLock<Shard>; SHARDS as usize]);

struct Shard {
    set: LiveSet,
    /// In the order of the set's digests.
    bodies: Vec<Arc<[u8]>>,
}

impl Store {
    pub fn new() -> Self {
        let empty = |shard| Shard { set: LiveSet::new(&shard_seed(shard)), bodies: Vec::new() };
        Self(array::from_fn(|shard| RwLock::new(empty(shard as u8))))
    }

    /// A body is stored under its own hash, so a peer cannot pass it off as another.
    pub async fn insert(&self, bodies: impl IntoIterator<Item = Vec<u8>>) {
        // Hashing and copying need no lock.
        let mut by_shard = [const { Vec::new() }; SHARDS as usize];
        block_in_place(|| {
            for body in bodies {
                let digest = digest::sha256(&body);
                by_shard[usize::from(shard_of(&digest))].push((digest, Arc::<[u8]>::from(body)));
            }
        });
        for (lock, hashed) in self.0.iter().zip(by_shard).filter(|(_, hashed)| !hashed.is_empty()) {
            let mut shard = lock.write().await;
            block_in_place(|| {
                for (digest, body) in hashed {
                    if shard.set.insert(&digest) {
                        shard.bodies.push(body);
                    }
                }
            });
        }
    }

    /// A store that also removes elements passes over those that have gone meanwhile.
    pub async fn bodies(&self, digests: &[Digest]) -> Vec<Arc<[u8]>> {
        let mut bodies = Vec::new();
        for digests in digests.chunk_by(|a, b| shard_of(a) == shard_of(b)) {
            let shard = self.0[usize::from(shard_of(&digests[0]))].read().await;
            let places = digests.iter().filter_map(|digest| shard.set.index_of(digest));
            bodies.extend(places.map(|place| Arc::clone(&shard.bodies[place])));
        }
        bodies
    }

    /// The shard's number is below [`SHARDS`].
    pub async fn with_set<T>(&self, shard: u8, read: impl FnOnce(&LiveSet) -> T) -> T {
        let shard = self.0[usize::from(shard)].read().await;
        block_in_place(|| read(&shard.set))
    }

    pub async fn len(&self) -> usize {
        let mut len = 0;
        for shard in &self.0 {
            len += shard.read().await.set.len();
        }
        len
    }

    pub async fn len_and_fingerprint(&self) -> (usize, String) {
        let (mut len, mut checksum) = (0, Checksum::new(&cluster_seed()));
        for shard in 0..SHARDS {
            let add = |set: &LiveSet| {
                len += set.len();
                checksum.extend(set);
            };
            self.with_set(shard, add).await;
        }
        (len, hexadecimal(&checksum))
    }
}

/// Equal for equal sets, and to that of a store with these digests.
pub fn fingerprint(digests: &[Digest]) -> String {
    let mut checksum = Checksum::new(&cluster_seed());
    checksum.extend(digests);
    hexadecimal(&checksum)
}

fn hexadecimal(checksum: &Checksum) -> String {
    format!("{:032x}", u128::from_le_bytes(checksum.to_bytes()))
}
