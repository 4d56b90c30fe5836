//! Gossip's messages as `docs/format.md` states them. It shares no code with the crate.

use std::ops::RangeInclusive;

use distbloom::{Digest, Layout, Params, Seed};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::peer::pack;
use super::reference::Reference;
use super::reference_packets::seal;

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Wants(Vec<u64>),
    Invitation {
        first: u8,
        count: u64,
        least: u64,
        is_lacking: Vec<bool>,
    },
    Filter {
        range: RangeInclusive<u32>,
        nonce: u64,
        probes: u8,
        bits: Vec<u8>,
    },
    /// Each entry is an id and a mark.
    Offer {
        nonce: u32,
        entries: Vec<(u64, u8)>,
    },
}

impl Message {
    pub fn encode(&self, tag: u32) -> Vec<u8> {
        let number = |value: u64, len: usize| value.to_le_bytes()[..len].to_vec();
        let (kind, fields) = match self {
            Self::Wants(ids) => (0, vec![number(ids.len() as u64, 2), pack(ids, 48)]),
            Self::Invitation { first, count, least, is_lacking } => {
                let last = first.wrapping_add(is_lacking.len() as u8).wrapping_sub(1);
                let bits = pack(&Vec::from_iter(is_lacking.iter().map(|&bit| bit.into())), 1);
                (1, vec![vec![*first, last], number(*count, 6), number(*least, 6), bits])
            }
            Self::Filter { range, nonce, probes, bits } => {
                let ends = [range.start(), range.end()].map(|end| end.to_le_bytes()).concat();
                let len = number(bits.len() as u64, 4);
                (2, vec![ends, number(*nonce, 8), vec![*probes], len, bits.clone()])
            }
            Self::Offer { nonce, entries } => {
                let listed = entries.iter().flat_map(|&(id, mark)| [vec![mark], number(id, 6)]);
                let head = [number((*nonce).into(), 4), number(entries.len() as u64, 2)];
                (3, head.into_iter().chain(listed).collect())
            }
        };
        let mut bytes =
            [&b"DG\x01"[..], &[kind], &tag.to_le_bytes(), &fields.concat(), &[0; 4]].concat();
        seal::<4>(&mut bytes);
        bytes
    }

    /// A message has one encoding, so whatever does not encode back to itself is refused.
    pub fn decode(bytes: &[u8], tag: u32) -> Option<Self> {
        let fields = bytes.get(8..bytes.len().checked_sub(4)?)?;
        let number = |at: usize, len: usize| {
            Some(
                fields
                    .get(at..at + len)?
                    .iter()
                    .rfold(0, |value, &byte| value << 8 | u64::from(byte)),
            )
        };
        let message = match bytes[3] {
            0 => Self::Wants(
                (0..number(0, 2)? as usize).map(|i| number(2 + 6 * i, 6)).collect::<Option<_>>()?,
            ),
            1 => {
                let (first, last) = (number(0, 1)? as u8, number(1, 1)? as u8);
                let bit = |i: u8| Some(number(14 + usize::from(i / 8), 1)? >> (i % 8) & 1 == 1);
                let is_lacking = (0..=last.checked_sub(first)?).map(bit).collect::<Option<_>>()?;
                Self::Invitation { first, count: number(2, 6)?, least: number(8, 6)?, is_lacking }
            }
            3 => {
                let entry = |i| Some((number(7 + 7 * i, 6)?, number(6 + 7 * i, 1)? as u8));
                let entries = (0..number(4, 2)? as usize).map(entry).collect::<Option<_>>()?;
                Self::Offer { nonce: number(0, 4)? as u32, entries }
            }
            _ => {
                let range = number(0, 4)? as u32..=number(4, 4)? as u32;
                let (probes, bits) = (number(16, 1)? as u8, fields.get(21..)?.to_vec());
                if range.is_empty()
                    || !(1..=7).contains(&probes)
                    || !(1..=1 << 24).contains(&bits.len())
                {
                    return None;
                }
                Self::Filter { range, nonce: number(8, 8)?, probes, bits }
            }
        };
        (message.encode(tag) == bytes).then_some(message)
    }

    /// The range of an encoded filter.
    pub fn range_of(filter: &[u8]) -> RangeInclusive<u32> {
        assert_eq!(filter[..4], *b"DG\x01\x02");
        let end = |at: usize| u32::from_le_bytes(filter[at..at + 4].try_into().unwrap());
        end(8)..=end(12)
    }
}

pub fn mark(digest: &Digest, nonce: u32) -> u8 {
    xxh3_64_with_seed(digest, nonce.into()) as u8
}

/// The mapping of a filter with these fields.
pub fn mapping(nonce: u64, probes: u8, bits: &[u8]) -> Reference {
    let params = Params::new(Layout::Classic, 8 * bits.len() as u64, probes.into()).unwrap();
    Reference::new(params, &Seed::from(nonce))
}
