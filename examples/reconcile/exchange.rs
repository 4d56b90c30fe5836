//! Two peers that see nothing of each other but messages.

use std::error::Error;
use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use distbloom::{Backend, Checksum, Digest, Filter, FilterRef, Layout, Params, Seed, digest};

const RATE: f64 = 0.1;

struct Peer {
    /// Its own elements first, then those that it has learned.
    set: Vec<Digest>,
    checksum: Checksum,
    /// The indices of the elements that the other peer lacked.
    sent: Vec<usize>,
}

impl Peer {
    fn new(set: Vec<Digest>, session: &Seed) -> Self {
        let mut checksum = Checksum::new(session);
        checksum.extend(&set);
        Self { set, checksum, sent: Vec::new() }
    }

    /// A packet that says what this peer has.
    fn ask(&self, seed: &Seed) -> Result<Vec<u8>, distbloom::Error> {
        let params = Params::for_rate(Layout::Classic, self.set.len(), RATE)?;
        Ok(Filter::build(params, seed, &self.set).to_bytes())
    }

    /// The digests that the packet's sender lacks.
    fn answer(&mut self, packet: &[u8]) -> Result<Vec<u8>, distbloom::Error> {
        let lacking = FilterRef::from_bytes(packet)?.missing(&self.set);
        self.sent.extend(&lacking);
        Ok(lacking.into_iter().flat_map(|index| self.set[index]).collect())
    }

    fn learn(&mut self, answer: &[u8]) -> Result<usize, distbloom::Error> {
        let digests = digest::from_bytes(answer)?;
        self.set.extend(digests);
        self.checksum.extend(digests);
        Ok(digests.len())
    }
}

/// The indices of the elements that only each set has. Reports on standard error as it goes.
pub fn reconcile(sets: [Vec<Digest>; 2]) -> Result<[Vec<usize>; 2], Box<dyn Error>> {
    let (lens, start) = (sets.each_ref().map(Vec::len), Instant::now());
    eprintln!("backend: {:?}\nsets: {} and {} elements", Backend::best(), lens[0], lens[1]);

    // Unpredictable, so that nobody can plant files that hide or that fool the checksum.
    let session = Seed::from(RandomState::new().hash_one(()));
    let [mut a, mut b] = sets.map(|set| Peer::new(set, &session));
    let checksum_bytes = 2 * a.checksum.to_bytes().len();
    let mut total = session.as_bytes().len() + checksum_bytes;

    let most_rounds = distbloom::rounds_needed(RATE, lens[0] + lens[1], 1.0 - 1e-12)?;
    let mut rounds = 0;
    while a.checksum.to_bytes() != b.checksum.to_bytes() {
        if rounds == most_rounds {
            return Err(format!("the sets still differ after {rounds} rounds").into());
        }
        rounds += 1;
        let seed = session.with_nonce(rounds);
        let (a_bytes, only_b) = pull(&mut a, &mut b, &seed)?;
        let (b_bytes, only_a) = pull(&mut b, &mut a, &seed)?;
        let bytes = a_bytes + b_bytes + checksum_bytes;
        eprintln!("round {rounds}: {bytes} bytes sent, {} elements found", only_a + only_b);
        total += bytes;
    }

    let (only_a, only_b) = (a.sent.len(), b.sent.len());
    eprintln!("found: {only_a} only in A and {only_b} only in B, in {:.1?}", start.elapsed());
    let every_digest = size_of::<Digest>() * (lens[0] + only_b);
    eprintln!("total: {total} bytes, against {every_digest} to send every digest of A and answer");
    Ok([a.sent, b.sent])
}

/// One request and its answer. Returns their bytes, and the elements learned.
fn pull(
    asker: &mut Peer,
    other: &mut Peer,
    seed: &Seed,
) -> Result<(usize, usize), distbloom::Error> {
    let packet = asker.ask(seed)?;
    let answer = other.answer(&packet)?;
    Ok((packet.len() + answer.len(), asker.learn(&answer)?))
}
