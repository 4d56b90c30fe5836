//! Messages whose lengths agree with their fields, and whose fields say anything. Raw bytes would
//! seldom get past the decoder.

use libfuzzer_sys::arbitrary::{self, Arbitrary};

#[derive(Arbitrary, Debug)]
pub struct Forged {
    kind: u8,
    /// Sizes, estimates and checks, each with a shift that makes it small.
    claims: [(u64, u8); 2],
    /// Of an id, or the number of probes.
    bits: u8,
    /// Of ids, answers, cells in a part, or bits in a filter.
    count: (u16, u8),
    /// The payload is this, over and over.
    filling: [u8; 9],
}

impl Forged {
    /// The message, with room for its checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        let [size, other] =
            self.claims.map(|(claim, shift)| claim.unbounded_shr((shift % 65).into()));
        let count = u64::from((self.count.0 % 1024) >> (self.count.1 % 11));
        let (kind, id_bits, probes) = (self.kind % 9, 31 + self.bits % 34, self.bits % 23);
        let number = |value: u64, len: usize| value.to_le_bytes()[..len].to_vec();
        let list =
            || [vec![id_bits], number(count, 5), self.payload(count * u64::from(id_bits))].concat();
        let summary = || self.payload(if size <= 64 { 63 * size } else { 16 * 256 });

        let fields = match kind {
            0 => vec![vec![0], number(size, 8), number(other, 8), summary()],
            1 => vec![number(size, 8), number(other, 8), summary()],
            2 if probes == 0 => vec![number(size, 8), number(other, 8), vec![0]],
            2 => vec![
                number(size, 8),
                number(other, 8),
                vec![probes],
                number(count, 5),
                self.payload(count),
            ],
            3 => {
                let cells = self.payload(4 * count * u64::from(id_bits + 1));
                vec![vec![id_bits], number(count, 4), number(other, 8), cells]
            }
            4 => vec![list()],
            5 => vec![number(other, 8), list()],
            6 => vec![number(other, 8), number(count, 5), self.payload(count)],
            _ => vec![],
        };
        [&b"DR\x01"[..], &[kind], &fields.concat(), &[0; 8]].concat()
    }

    fn payload(&self, bits: u64) -> Vec<u8> {
        let mut bytes =
            Vec::from_iter(self.filling.into_iter().cycle().take(bits.div_ceil(8) as usize));
        if let Some(last) = bytes.last_mut() {
            *last &= u8::MAX >> (bits.wrapping_neg() % 8);
        }
        bytes
    }
}
