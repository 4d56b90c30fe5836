//! A replica's elements, shared by its writer and all its links.

use std::collections::HashMap;
use std::sync::{Arc, RwLock};

use distbloom::{Checksum, Digest, LiveSet, Seed, digest};
use tokio::sync::{Semaphore, SemaphorePermit};

/// The replicas trust each other and their writers, so one seed can last.
pub fn cluster_seed() -> Seed {
    Seed::from(1)
}

pub struct Store {
    /// This lock is never held across an `await`.
    contents: RwLock<Contents>,
    exchanges: Semaphore,
}

struct Contents {
    set: LiveSet,
    bodies: HashMap<Digest, Arc<[u8]>>,
}

impl Store {
    pub fn new() -> Self {
        let contents = Contents { set: LiveSet::new(&cluster_seed()), bodies: HashMap::new() };
        Self { contents: RwLock::new(contents), exchanges: Semaphore::new(1) }
    }

    /// Returns whether it is new.
    pub fn insert(&self, body: &[u8]) -> bool {
        let digest = digest::sha256(body);
        let mut contents = self.contents.write().unwrap();
        let is_new = contents.set.insert(&digest);
        if is_new {
            contents.bodies.insert(digest, body.into());
        }
        is_new
    }

    pub fn body(&self, digest: &Digest) -> Option<Arc<[u8]>> {
        self.contents.read().unwrap().bodies.get(digest).cloned()
    }

    pub fn with_set<T>(&self, read: impl FnOnce(&LiveSet) -> T) -> T {
        read(&self.contents.read().unwrap().set)
    }

    /// One exchange runs at a time. Each can copy the set, and a node that is far behind would
    /// otherwise get the same bodies from every peer.
    pub fn permit_exchange(&self) -> Option<SemaphorePermit<'_>> {
        self.exchanges.try_acquire().ok()
    }
}

/// Equal for equal sets.
pub fn fingerprint<'a>(digests: impl IntoIterator<Item = &'a Digest>) -> String {
    let mut checksum = Checksum::new(&cluster_seed());
    checksum.extend(digests);
    format!("{:032x}", u128::from_le_bytes(checksum.to_bytes()))
}
