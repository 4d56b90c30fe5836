//! Running exchanges, and what must hold for sketches. The tests and the fuzzer both call this.

use std::collections::BTreeSet;

use distbloom::{Backend, Digest, Reconciler, Seed, Sketch};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::reference_ids::Ids;

/// The indices of the digests of `ours` that `theirs` lacks.
pub fn subtraction(ours: &[Digest], theirs: &[Digest]) -> Vec<usize> {
    let theirs = BTreeSet::from_iter(theirs);
    (0..ours.len()).filter(|&index| !theirs.contains(&ours[index])).collect()
}

/// The messages of a whole exchange, and each side's answer.
pub fn run(a: &[Digest], b: &[Digest], seed: &Seed) -> (Vec<Vec<u8>>, [Vec<usize>; 2]) {
    let (first, hello) = Reconciler::start(a, seed);
    let (mut sides, mut messages) = ([first, Reconciler::accept(b)], vec![hello]);
    loop {
        let receiver = &mut sides[messages.len() % 2];
        assert_eq!(receiver.missing(), None);
        match receiver.receive(messages.last().unwrap()).unwrap() {
            Some(reply) => messages.push(reply),
            None => return (messages, sides.map(|side| side.missing().unwrap().to_vec())),
        }
    }
}

/// Returns the messages of an exchange that gave exactly the two differences.
pub fn check_exchange(a: &[Digest], b: &[Digest], seed: &Seed) -> Vec<Vec<u8>> {
    let (messages, missing) = run(a, b, seed);
    assert!(
        missing == [subtraction(a, b), subtraction(b, a)],
        "{} and {} under {seed:?}",
        a.len(),
        b.len()
    );
    messages
}

pub fn checksum_of(message: &[u8]) -> u64 {
    u64::from_le_bytes(*message.last_chunk().unwrap())
}

/// Gives a message the checksum that it must have after one with this checksum.
pub fn seal(message: &mut [u8], previous: u64) {
    if let Some((body, checksum)) = message.split_last_chunk_mut() {
        *checksum = xxh3_64_with_seed(body, previous).to_le_bytes();
    }
}

/// Builds the sketch of `a` in every way, and returns whether it decodes against `b`.
pub fn check_sketch(differences: usize, seed: &Seed, a: &[Digest], b: &[Digest]) -> bool {
    let distinct = Vec::from_iter(BTreeSet::from_iter(a.iter().copied()));
    let packet = Ids::new(seed).sketch(differences, &distinct);
    assert!(Sketch::build(differences, seed, a).unwrap().to_bytes() == packet, "build");
    let missing = Sketch::from_bytes(&packet).unwrap().missing(b);
    assert!(missing.as_ref().is_none_or(|missing| *missing == subtraction(b, a)));

    for backend in Backend::available() {
        let built = |how: &str, fill: &dyn Fn(&mut Sketch)| {
            let mut sketch = Sketch::new(differences, seed).unwrap().with_backend(backend);
            fill(&mut sketch);
            assert!(sketch.to_bytes() == packet, "{how} on {backend:?}");
            sketch
        };
        built("insert", &|sketch| distinct.iter().for_each(|digest| sketch.insert(digest)));
        built("remove", &|sketch| {
            sketch.extend(b.iter().chain(&distinct));
            b.iter().for_each(|digest| sketch.remove(digest));
        });
        assert_eq!(built("insert_all", &|sketch| sketch.insert_all(&distinct)).missing(b), missing);
    }
    missing.is_some()
}

/// A sketch's packet is refused, or it encodes to itself and gives ascending indices or none.
pub fn check_sketch_packet(packet: &[u8], set: &[Digest]) -> bool {
    #[cfg(feature = "serde")]
    super::properties::check_serde(packet, Sketch::from_bytes(packet).ok());
    let Ok(sketch) = Sketch::from_bytes(packet) else { return false };
    assert!(sketch.to_bytes() == packet);
    assert_eq!(Sketch::from_front(&[packet, &[7]].concat()), Ok((sketch.clone(), &[7][..])));
    let missing = sketch.missing(set).unwrap_or_default();
    assert!(missing.is_sorted_by(|a, b| a < b) && missing.iter().all(|&index| index < set.len()));
    true
}
