//! The paper's way: a newly seeded filter from each peer, round after round, until they agree.

use distbloom::{Checksum, Digest, Filter, FilterRef, Layout, Params, Seed, digest};

use crate::Result;
use crate::exact::{Outcome, random_seed};

const RATE: f64 = 0.1;

struct Peer {
    /// Its own elements first, then those that it has learned.
    set: Vec<Digest>,
    checksum: Checksum,
    /// The indices of the elements that the other peer lacked.
    sent: Vec<usize>,
}

impl Peer {
    fn new(set: &[Digest], session: &Seed) -> Self {
        let mut checksum = Checksum::new(session);
        checksum.extend(set);
        Self { set: set.to_vec(), checksum, sent: Vec::new() }
    }

    /// An encoded filter that says what this peer has.
    fn ask(&self, seed: &Seed) -> Result<Vec<u8>> {
        let params = Params::for_rate(Layout::Classic, self.set.len(), RATE)?;
        Ok(Filter::build(params, seed, &self.set).to_bytes())
    }

    /// The digests that the filter's sender lacks.
    fn answer(&mut self, encoded: &[u8]) -> Result<Vec<u8>> {
        let lacking = FilterRef::from_bytes(encoded)?.missing(&self.set);
        self.sent.extend(&lacking);
        Ok(lacking.into_iter().flat_map(|index| self.set[index]).collect())
    }

    fn learn(&mut self, answer: &[u8]) -> Result<()> {
        let digests = digest::from_bytes(answer)?;
        self.set.extend(digests);
        self.checksum.extend(digests);
        Ok(())
    }
}

/// In each round each peer asks, and the other answers with digests and with its checksum.
pub fn reconcile(sets: [&[Digest]; 2]) -> Result<Outcome> {
    let session = random_seed();
    let [mut a, mut b] = sets.map(|set| Peer::new(set, &session));
    let mut outcome = Outcome::default();

    let most_rounds = distbloom::rounds_needed(RATE, sets[0].len() + sets[1].len(), 1.0 - 1e-12)?;
    for round in 1..=most_rounds {
        let seed = session.with_nonce(round);
        pull(&mut a, &mut b, &seed, &mut outcome)?;
        pull(&mut b, &mut a, &seed, &mut outcome)?;
        if a.checksum.to_bytes() == b.checksum.to_bytes() {
            outcome.only_in = [a.sent, b.sent];
            outcome.only_in.iter_mut().for_each(|indices| indices.sort_unstable());
            return Ok(outcome);
        }
    }
    Err(format!("the sets still differ after {most_rounds} rounds").into())
}

/// One request and its answer.
fn pull(asker: &mut Peer, other: &mut Peer, seed: &Seed, outcome: &mut Outcome) -> Result<()> {
    let encoded = asker.ask(seed)?;
    let answer = other.answer(&encoded)?;
    outcome.count(&encoded);
    outcome.count(&answer);
    outcome.bytes += other.checksum.to_bytes().len();
    asker.learn(&answer)
}
