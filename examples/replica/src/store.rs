//! A replica's elements, shared by its writer and all its links.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, RwLock};

use distbloom::{Checksum, Digest, LiveSet, Seed, digest};

/// The replicas trust each other and their writers, so one seed can last.
pub fn cluster_seed() -> Seed {
    Seed::from(1)
}

/// No lock is held across an `await`.
pub struct Store(RwLock<Contents>);

struct Contents {
    set: LiveSet,
    bodies: HashMap<Digest, Arc<[u8]>>,
    /// Those that some peer is about to send.
    claimed: HashSet<Digest>,
}

impl Store {
    pub fn new() -> Self {
        let set = LiveSet::new(&cluster_seed());
        Self(RwLock::new(Contents { set, bodies: HashMap::new(), claimed: HashSet::new() }))
    }

    pub fn insert(&self, body: &[u8]) {
        self.insert_checked(digest::sha256(body), body);
    }

    /// The digest must be the body's.
    pub fn insert_checked(&self, digest: Digest, body: &[u8]) {
        let mut contents = self.0.write().unwrap();
        if contents.set.insert(&digest) {
            contents.bodies.insert(digest, body.into());
        }
    }

    pub fn body(&self, digest: &Digest) -> Option<Arc<[u8]>> {
        self.0.read().unwrap().bodies.get(digest).cloned()
    }

    pub fn with_set<T>(&self, read: impl FnOnce(&LiveSet) -> T) -> T {
        read(&self.0.read().unwrap().set)
    }

    /// Claims those that we lack, and that no other peer is sending. Says which those are.
    pub fn claim(&self, offered: &[Digest]) -> (Claim<'_>, Vec<u8>) {
        let Contents { set, claimed, .. } = &mut *self.0.write().unwrap();
        let mut claim = Claim { store: self, digests: Vec::new() };
        let wants = offered.iter().map(|digest| {
            let is_wanted = !set.contains(digest) && claimed.insert(*digest);
            claim.digests.extend(is_wanted.then_some(digest));
            u8::from(is_wanted)
        });
        let wants = wants.collect();
        (claim, wants)
    }
}

/// Ends when it is dropped, so that if one peer fails, another can send the same elements.
pub struct Claim<'a> {
    store: &'a Store,
    pub digests: Vec<Digest>,
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut contents = self.store.0.write().unwrap();
        self.digests.iter().for_each(|digest| _ = contents.claimed.remove(digest));
    }
}

/// Equal for equal sets.
pub fn fingerprint<'a>(digests: impl IntoIterator<Item = &'a Digest>) -> u128 {
    let mut checksum = Checksum::new(&cluster_seed());
    checksum.extend(digests);
    u128::from_le_bytes(checksum.to_bytes())
}
