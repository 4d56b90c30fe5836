//! The bytes of gossip's messages, as `docs/format.md` specifies them.

use alloc::vec::Vec;
use core::ops::Range;

use crate::mapping::ids::{LEAVES, Lows, low_bits};
use crate::mapping::leaf::ID_BITS;
use crate::mapping::{ONE_DRAW_MAX_BITS, PROBES_PER_KEY};
use crate::reconcile::packets::packet::{self, CHECKSUM_BYTES, Packet, check_tag};
use crate::reconcile::parts::codec::{Packed, Reader, Writer};
use crate::value::digest::Digest;
use crate::value::digest::xxhash::xxh3_64_with_seed;
use crate::value::error::Error;
use crate::value::layout::Layout;
use crate::value::memory;
use crate::value::params::Params;

const MAGIC: [u8; 2] = *b"DG";

const WANTS: u64 = 0;
const INVITATION: u64 = 1;
const FILTER: u64 = 2;
const OFFER: u64 = 3;

pub(super) const ID_BYTES: usize = ID_BITS as usize / 8;

/// An entry of an offer is a mark, and then an id.
const MARK_BITS: u32 = 8;
pub(super) const OFFERED_BYTES: usize = (MARK_BITS + ID_BITS) as usize / 8;

/// The most ids in wants or in an offer.
pub(super) const MAX_LISTED: usize = u16::MAX as usize;

/// The magic, the version, the kind, the seed's tag and the checksum.
const FRAME_BYTES: usize = 8 + CHECKSUM_BYTES;

/// The bytes of each kind, beside its ids or its bits.
pub(super) const WANTS_BYTES: usize = FRAME_BYTES + 2;
const INVITATION_BYTES: usize = FRAME_BYTES + 14;
pub(super) const FILTER_BYTES: usize = FRAME_BYTES + 21;
pub(super) const OFFER_BYTES: usize = FRAME_BYTES + 6;

/// The most bytes of bits in a filter, and the most probes. One key serves those.
pub(super) const MAX_BIT_BYTES: usize = (ONE_DRAW_MAX_BITS / 8) as usize;
pub(super) const MAX_PROBES: u32 = PROBES_PER_KEY as u32;

pub(super) enum Message<'a> {
    Packet(Packet<'a>),
    /// The ids of elements that the sender lacks.
    Wants(Packed<'a>),
    Invitation(Lack),
    Filter(RangeFilter<'a>),
    Offer(Offer<'a>),
}

/// About how many elements one side lacks, and where.
#[derive(Clone)]
pub(super) struct Lack {
    pub(super) leaves: Range<usize>,
    /// For each of all the leaves. Outside the range, none is set.
    pub(super) is_lacking: [bool; LEAVES],
    pub(super) count: u64,
    /// As many as the sizes prove.
    pub(super) least: u64,
}

/// A `Classic` filter of the sender's digests in a range of ids.
pub(super) struct RangeFilter<'a> {
    pub(super) lows: Lows,
    pub(super) nonce: u64,
    pub(super) params: Params,
    pub(super) bits: &'a [u8],
}

/// Elements that the sender has, and takes the receiver to lack.
pub(super) struct Offer<'a> {
    pub(super) nonce: u32,
    /// Each is an id over a mark, so they sort by their ids.
    pub(super) entries: Packed<'a>,
}

impl<'a> Message<'a> {
    /// It allocates nothing.
    pub(super) fn decode(bytes: &'a [u8], expected_tag: u32) -> Result<Self, Error> {
        if bytes.starts_with(&packet::MAGIC) {
            return Packet::decode(bytes, expected_tag).map(Self::Packet);
        }
        let mut reader = Reader::start("gossip message", MAGIC, bytes)?;
        let (kind, tag) = (reader.within("kind of message", 1, WANTS..=OFFER)?, reader.number(4)?);
        let message = match kind {
            WANTS => {
                let count = reader.number(2)?;
                Self::Wants(reader.packed(count, ID_BITS)?)
            }
            INVITATION => Self::Invitation(Lack::read(&mut reader)?),
            FILTER => Self::Filter(RangeFilter::read(&mut reader)?),
            _ => Self::Offer(Offer::read(&mut reader)?),
        };
        reader.end_with_checksum(CHECKSUM_BYTES)?;
        check_tag(tag as u32, expected_tag)?;
        Ok(message)
    }
}

/// There are at most [`MAX_LISTED`] ids.
pub(super) fn encode_wants(tag: u32, ids: &[u64]) -> Result<Vec<u8>, Error> {
    encode(WANTS, tag, WANTS_BYTES + ID_BYTES * ids.len(), &|out| {
        out.number(ids.len() as u64, 2);
        out.packed(ids, ID_BITS);
    })
}

impl Lack {
    /// Perhaps a few, in any leaf of a range.
    pub(super) fn anywhere(leaves: Range<usize>) -> Self {
        let mut is_lacking = [false; _];
        is_lacking[leaves.clone()].fill(true);
        Self { leaves, is_lacking, count: 0, least: 0 }
    }

    /// As an invitation to the side that has this lack.
    pub(super) fn encode(&self, tag: u32) -> Result<Vec<u8>, Error> {
        encode(INVITATION, tag, INVITATION_BYTES + self.leaves.len().div_ceil(8), &|out| {
            out.number(self.leaves.start as u64, 1);
            out.number(self.leaves.end as u64 - 1, 1);
            out.number(self.count.min(low_bits(48)), 6);
            out.number(self.least, 6);
            out.packed(&self.is_lacking.map(u64::from)[self.leaves.clone()], 1);
        })
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let first = reader.number(1)?;
        let last = reader.within("end of the range", 1, first..=u8::MAX.into())?;
        let (count, least) = (reader.number(6)?, reader.number(6)?);
        let bits = reader.packed(last + 1 - first, 1)?;
        let (leaves, mut is_lacking) = (first as usize..last as usize + 1, [false; _]);
        is_lacking[leaves.clone()].iter_mut().zip(bits.iter()).for_each(|(is, bit)| *is = bit == 1);
        Ok(Self { leaves, is_lacking, count, least })
    }
}

impl<'a> RangeFilter<'a> {
    pub(super) fn encode(&self, tag: u32) -> Result<Vec<u8>, Error> {
        encode(FILTER, tag, FILTER_BYTES + self.bits.len(), &|out| {
            out.number((*self.lows.start()).into(), 4);
            out.number((*self.lows.end()).into(), 4);
            out.number(self.nonce, 8);
            out.number(self.params.probes().into(), 1);
            out.number(self.bits.len() as u64, 4);
            out.bytes(self.bits);
        })
    }

    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let first = reader.number(4)?;
        let last = reader.within("end of the range", 4, first..=u32::MAX.into())?;
        let (nonce, probes) =
            (reader.number(8)?, reader.within("probes", 1, 1..=MAX_PROBES.into())?);
        let len = reader.within("bytes of bits", 4, 1..=MAX_BIT_BYTES as u64)?;
        let params = Params::new(Layout::Classic, 8 * len, probes as u32)?;
        Ok(Self { lows: first as u32..=last as u32, nonce, params, bits: reader.bytes(len)? })
    }
}

impl<'a> Offer<'a> {
    /// The entry of a digest that has this id.
    pub(super) fn entry(id: u64, digest: &Digest, nonce: u32) -> u64 {
        id << MARK_BITS | xxh3_64_with_seed(digest, nonce.into()) & low_bits(MARK_BITS)
    }

    /// The ids of sorted entries, each once.
    pub(super) fn ids_of(entries: &[u64]) -> Result<Vec<u64>, Error> {
        let mut ids = memory::collect(entries.iter().map(|entry| entry >> MARK_BITS))?;
        ids.dedup();
        Ok(ids)
    }

    /// There are at most [`MAX_LISTED`] entries.
    pub(super) fn encode(tag: u32, nonce: u32, entries: &[u64]) -> Result<Vec<u8>, Error> {
        encode(OFFER, tag, OFFER_BYTES + OFFERED_BYTES * entries.len(), &|out| {
            out.number(nonce.into(), 4);
            out.number(entries.len() as u64, 2);
            out.packed(entries, MARK_BITS + ID_BITS);
        })
    }

    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let (nonce, count) = (reader.number(4)? as u32, reader.number(2)?);
        Ok(Self { nonce, entries: reader.packed(count, MARK_BITS + ID_BITS)? })
    }
}

fn encode(kind: u64, tag: u32, len: usize, fields: &dyn Fn(&mut Writer)) -> Result<Vec<u8>, Error> {
    let mut out = Writer(memory::with_room(len)?);
    out.start(MAGIC);
    out.number(kind, 1);
    out.number(tag.into(), 4);
    fields(&mut out);
    Ok(out.end_with_checksum(CHECKSUM_BYTES))
}
