//! Families of ids that are far from random. Within each, different numbers give different ids.

use distbloom::{Digest, digest};

pub struct Family {
    pub name: String,
    /// Makes id `number` of `count`.
    make: Box<dyn Fn(u64, u64) -> Digest + Sync>,
}

impl Family {
    fn new(name: impl Into<String>, make: impl Fn(u64, u64) -> Digest + Sync + 'static) -> Self {
        Self { name: name.into(), make: Box::new(make) }
    }

    /// A set and as many absent ids, dealt at random from the same stretch of the family, so
    /// that each absent id has close neighbours in the set.
    pub fn deal(&self, len: usize) -> (Vec<Digest>, Vec<Digest>) {
        let count = 2 * len as u64;
        let mut set: Vec<_> = (0..count).map(|number| (self.make)(number, count)).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut set);
        let absent = set.split_off(len);
        (set, absent)
    }
}

fn random(number: u64) -> Digest {
    digest::sha256(&number.to_le_bytes())
}

fn placed(background: u8, offset: usize, bytes: &[u8]) -> Digest {
    let mut id = [background; 32];
    id[offset..][..bytes.len()].copy_from_slice(bytes);
    id
}

/// A small counter in each of these 32-bit words, at the bottom of the word or at its top.
pub fn grid(words: &'static [usize], at_top: bool) -> Family {
    let place = if at_top { "high" } else { "low" };
    Family::new(
        format!("counters in the {place} bits of words {words:?}"),
        move |mut number, count| {
            let side = (count as f64).powf(1.0 / words.len() as f64) as u64 + 1;
            let shift = if at_top { (side as u32 - 1).leading_zeros() } else { 0 };
            let mut id = [[0; 4]; 8];
            for &word in words {
                id[word] = (((number % side) as u32) << shift).to_le_bytes();
                number /= side;
            }
            bytemuck::cast(id)
        },
    )
}

/// Flips up to four bits of one id: the `number`th such choice, those in the fewest bytes first.
fn few_bits_apart(mut number: u64) -> Digest {
    let choose = |n: u64, k: u64| (0..k).fold(1, |ways, i| ways * n.saturating_sub(i) / (i + 1));
    let mut id = random(0);
    for k in (1..=4).rev() {
        let bit = (0..).find(|&bit| choose(bit + 1, k) > number).unwrap();
        number -= choose(bit, k);
        // Spread over the whole id: 37 has no factor in common with 256.
        let spread = bit as usize * 37 % 256;
        id[spread / 8] ^= 1 << (spread % 8);
    }
    id
}

pub fn families() -> Vec<Family> {
    let mut families = vec![
        Family::new("random 16 bytes, zero-padded", |i, _| placed(0, 0, &random(i)[..16])),
        Family::new("random 20 bytes, zero-padded", |i, _| placed(0, 0, &random(i)[..20])),
        Family::new("a shared prefix of 24 bytes", |i, _| placed(0xa7, 24, &random(i)[..8])),
        Family::new("a shared suffix of 24 bytes", |i, _| placed(0xff, 0, &random(i)[..8])),
        Family::new("four bits from one id", |i, _| few_bits_apart(i)),
        Family::new("decimal text", |i, _| {
            placed(b' ', 0, format!("user-{i}@example.org").as_bytes())
        }),
        Family::new("hexadecimal text", |i, _| placed(0, 0, format!("{i:032x}").as_bytes())),
        Family::new("one bit in each byte", |i, _| {
            std::array::from_fn(|byte| (i >> byte) as u8 & 1)
        }),
        Family::new("one counter in every word", |i, _| {
            bytemuck::cast([(i as u32).to_le_bytes(); 8])
        }),
        Family::new("halves that sum to zero", |i, _| {
            bytemuck::cast([
                u128::from(i).to_le_bytes(),
                u128::from(i).wrapping_neg().to_le_bytes(),
            ])
        }),
    ];
    for words in
        [&[0, 1][..], &[0, 4], &[3, 5], &[0, 1, 2, 3], &[0, 1, 4, 5], &[0, 1, 2, 3, 4, 5, 6, 7]]
    {
        families.extend([grid(words, false), grid(words, true)]);
    }
    families
}

/// A 32-bit counter at every offset, in both byte orders.
pub fn counters() -> Vec<Family> {
    let at = |offset| {
        [
            Family::new(format!("LE counter at {offset}"), move |i, _| {
                placed(0, offset, &(i as u32).to_le_bytes())
            }),
            Family::new(format!("BE counter at {offset}"), move |i, _| {
                placed(0, offset, &(i as u32).to_be_bytes())
            }),
        ]
    };
    (0..=28).flat_map(at).collect()
}
