//! Running exchanges, and what must hold for sketches. The tests and the fuzzer both call this.

use std::collections::BTreeSet;

use distbloom::{Backend, Digest, Seed, Sketch, digest};
use fastrand::Rng;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::party::{Kind, Party};
use super::random_digests;
use super::reference_ids::Ids;

/// Two sets in any order. Each of the common part and the two others is empty, tiny or up to
/// `most`, the ids are of one of several kinds, and now and then some are repeated.
pub fn sets(seed: u64, most: usize) -> [Vec<Digest>; 2] {
    let mut rng = Rng::with_seed(seed);
    let [only_a, common, only_b] = [(); 3].map(|()| {
        let most = [0, 3, 70, most][rng.usize(..4)];
        rng.usize(..=most)
    });
    let numbers = 0..(only_a + common + only_b) as u32;
    let mut all = match rng.u8(..4) {
        0 => numbers.map(|i| digest::pad(&i.to_le_bytes())).collect(),
        1 => numbers
            .map(|i| {
                bytemuck::cast(
                    [i % 7, i / 7 % 7, 0, 0, i / 49 % 7, i / 343, 0, 0].map(u32::to_le_bytes),
                )
            })
            .collect(),
        _ => random_digests(seed, numbers.len()),
    };
    rng.shuffle(&mut all);
    [&all[..only_a + common], &all[only_a..]].map(|set| {
        let mut set = set.to_vec();
        if !set.is_empty() && rng.u8(..6) == 0 {
            let (repeats, among) = (rng.usize(1..100), rng.usize(1..=set.len()));
            (0..repeats).for_each(|_| set.push(set[rng.usize(..among)]));
        }
        rng.shuffle(&mut set);
        set
    })
}

/// Two digests whose first two folds agree under this seed, and so their ids.
pub fn sharing_an_id(seed: &Seed) -> [Digest; 2] {
    let ids = Ids::new(seed);
    let (first, second) = (ids.keys[0], ids.keys[1]);
    // Words 0 and 1 cancel the first key. Under the second, both digests make the same product.
    let gap = |word: usize| second[word].wrapping_sub(first[word]);
    let pair = [[gap(1), 0], [0, gap(0)]].map(|[fourth, fifth]: [u32; 2]| {
        let words = [
            first[0].wrapping_neg(),
            first[1].wrapping_neg(),
            0,
            0,
            fourth.wrapping_sub(second[4]),
            fifth.wrapping_sub(second[5]),
            0,
            0,
        ];
        bytemuck::cast(words.map(u32::to_le_bytes))
    });
    assert!(pair[0] != pair[1] && ids.id(&pair[0], 63) == ids.id(&pair[1], 63));
    pair
}

/// Four digests with one id, which is another for each number.
pub fn four_sharing_an_id(seed: &Seed, number: u32) -> [Digest; 4] {
    let ids = Ids::new(seed);
    let (first, second) = (ids.keys[0], ids.keys[1]);
    // As above, for words 0 and 1 and again for words 2 and 3.
    let gap = |word: usize| second[word].wrapping_sub(first[word]);
    let four = [0, 1, 2, 3].map(|choice| {
        let mut back = [number, 0, 0, 0];
        for word in [choice % 2, 2 + choice / 2] {
            back[word] += gap(word ^ 1);
        }
        let words: [u32; 8] = std::array::from_fn(|word| match word {
            ..4 => first[word].wrapping_neg(),
            _ => back[word - 4].wrapping_sub(second[word]),
        });
        bytemuck::cast(words.map(u32::to_le_bytes))
    });
    assert!(four.iter().all(|digest| ids.id(digest, 63) == ids.id(&four[0], 63)));
    four
}

pub fn kinds(messages: &[Vec<u8>]) -> Vec<u8> {
    messages.iter().map(|message| message[3]).collect()
}

/// The indices of the digests of `ours` that `theirs` lacks.
pub fn subtraction(ours: &[Digest], theirs: &[Digest]) -> Vec<usize> {
    let theirs = BTreeSet::from_iter(theirs);
    (0..ours.len()).filter(|&index| !theirs.contains(&ours[index])).collect()
}

/// The messages of a whole exchange, and each side's answer.
pub fn run(a: &[Digest], b: &[Digest], seed: &Seed) -> (Vec<Vec<u8>>, [Vec<usize>; 2]) {
    run_as([Kind::Fixed; 2], a, b, seed)
}

pub fn run_as(
    kinds: [Kind; 2],
    a: &[Digest],
    b: &[Digest],
    seed: &Seed,
) -> (Vec<Vec<u8>>, [Vec<usize>; 2]) {
    let (first, hello) = Party::start(kinds[0], a, seed);
    let (mut sides, mut messages) = ([first, Party::accept(kinds[1], b, seed)], vec![hello]);
    loop {
        let receiver = &mut sides[messages.len() % 2];
        assert_eq!(receiver.missing(), None);
        match receiver.receive(messages.last().unwrap()).unwrap() {
            Some(reply) => messages.push(reply),
            None => return (messages, sides.map(|side| side.missing().unwrap())),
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
    let sketch = Sketch::from_bytes(&packet).unwrap();
    let missing = sketch.missing(b);
    assert!(missing.as_ref().is_none_or(|missing| *missing == subtraction(b, a)));

    let difference = Sketch::build(differences, seed, b).unwrap().difference(&sketch).unwrap();
    if missing.is_some() {
        let ids = |ours: &[Digest], theirs| {
            let only = subtraction(ours, theirs).into_iter().map(|i| sketch.id(&ours[i]));
            Vec::from_iter(BTreeSet::from_iter(only))
        };
        let difference = difference.unwrap();
        assert!(difference.ours() == ids(b, a) && difference.theirs() == ids(a, b));
    }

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
