//! A replica's elements, shared by its writer and all its links.

use std::sync::Arc;

use distbloom::{Checksum, Digest, LiveSet, Seed, digest};
use tokio::sync::RwLock;
use tokio::task::block_in_place;

/// The replicas trust each other and their writers, so one seed can last.
pub fn cluster_seed() -> Seed {
    Seed::from(1)
}

/// A task that waits for this lock lets others run. Work under it can take a pass over the set, to
/// grow it or to build its filters, so that leaves the runtime's workers too.
pub struct Store(RwLock<Contents>);

struct Contents {
    set: LiveSet,
    /// In the order of the set's digests.
    bodies: Vec<Arc<[u8]>>,
}

impl Store {
    pub fn new() -> Self {
        Self(RwLock::new(Contents { set: LiveSet::new(&cluster_seed()), bodies: Vec::new() }))
    }

    /// Returns the bytes of those that are new. A body is stored under its own hash, so a peer
    /// cannot pass it off as another.
    pub async fn insert(&self, bodies: impl IntoIterator<Item = Vec<u8>>) -> usize {
        // Hashing and copying need no lock.
        let hashed = bodies.into_iter().map(|body| (digest::sha256(&body), Arc::from(body)));
        let hashed: Vec<(Digest, Arc<[u8]>)> = block_in_place(|| hashed.collect());
        let (mut contents, mut new_bytes) = (self.0.write().await, 0);
        block_in_place(|| {
            for (digest, body) in hashed {
                if contents.set.insert(&digest) {
                    new_bytes += body.len();
                    contents.bodies.push(body);
                }
            }
        });
        new_bytes
    }

    /// A store that also removes elements passes over those that have gone meanwhile.
    pub async fn bodies(&self, digests: &[Digest]) -> Vec<Arc<[u8]>> {
        let contents = self.0.read().await;
        let places = digests.iter().filter_map(|digest| contents.set.index_of(digest));
        places.map(|place| Arc::clone(&contents.bodies[place])).collect()
    }

    pub async fn with_set<T>(&self, read: impl FnOnce(&LiveSet) -> T) -> T {
        let contents = self.0.read().await;
        block_in_place(|| read(&contents.set))
    }
}

/// Equal for equal sets.
pub fn fingerprint<'a>(digests: impl IntoIterator<Item = &'a Digest>) -> String {
    let mut checksum = Checksum::new(&cluster_seed());
    checksum.extend(digests);
    format!("{:032x}", u128::from_le_bytes(checksum.to_bytes()))
}
