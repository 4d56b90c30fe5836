//! The messages of an exchange, as `docs/format.md` specifies them.

use alloc::vec::Vec;

use crate::mapping::ids::{LEAVES, MAX_ID_BITS, MIN_ID_BITS, PARTS, Sum};
use crate::reconcile::parts::codec::{Packed, Reader, Writer, packed_len};
use crate::reconcile::parts::table::MAX_PART_LEN;
use crate::value::digest::xxhash::xxh3_64_with_seed;
use crate::value::error::Error;
use crate::value::layout::Layout;
use crate::value::memory;
use crate::value::params::Params;
use crate::value::seed::Seed;

const MAGIC: [u8; 2] = *b"DR";

/// Up to this size, a set's ids are no longer than its counts.
pub(super) const MAX_OPENING_IDS: u64 = 64;

/// The most probes that a peer's filter can ask of us.
pub(super) const MAX_PROBES: u32 = 21;

/// More than any message takes beside its table, filter, bits or list.
const MAX_OTHER_BYTES: usize = 640;

pub(super) type Incoming<'a> = Message<'a, Packed<'a>>;
pub(super) type Outgoing<'a> = Message<'a, &'a [u64]>;

/// `V` holds ids or cells.
///
/// Sizes are of the elements that are still *in play*: not yet known to be lacking, nor repeats.
pub(super) enum Message<'a, V> {
    /// Begins the exchange, and its first try.
    Hello(Seed, Opening<V>),
    /// Begins another try.
    Retry(Opening<V>),
    /// Hands over the turn, mostly with a filter. `estimate` is of what only the receiver has.
    Handover {
        size: u64,
        estimate: u64,
        filter: Option<(Params, &'a [u8])>,
    },
    Table {
        id_bits: u32,
        guard: Sum,
        cells: V,
    },
    List(Ids<V>),
    /// Answers a table with the ids that only its sender has, and the check of what is common.
    AnswerToTable(Sum, Ids<V>),
    /// Answers a list likewise, with a bit for each of so many ids.
    AnswerToList(Sum, u64, &'a [u8]),
    Done,
}

pub(super) struct Opening<V> {
    pub(super) size: u64,
    pub(super) check: Sum,
    pub(super) outline: Outline<V>,
}

#[expect(clippy::large_enum_variant, reason = "it is the usual one, and is never stored")]
pub(super) enum Outline<V> {
    Ids(Ids<V>),
    Counts([u16; LEAVES]),
}

pub(super) struct Ids<V> {
    pub(super) ids: V,
    pub(super) bits: u32,
}

impl<V> Message<'_, V> {
    /// Its number on the wire, and its name.
    pub(super) fn kind(&self) -> (u8, &'static str) {
        match self {
            Self::Hello(..) => (0, "a hello"),
            Self::Retry(_) => (1, "a retry"),
            Self::Handover { .. } => (2, "a filter"),
            Self::Table { .. } => (3, "a table"),
            Self::List(_) => (4, "a list"),
            Self::AnswerToTable(..) => (5, "an answer to a table"),
            Self::AnswerToList(..) => (6, "an answer to a list"),
            Self::Done => (7, "a confirmation"),
        }
    }
}

impl Outgoing<'_> {
    /// Returns the bytes and their checksum, which goes on from that of the message before.
    pub(super) fn encode(&self, previous: u64) -> Result<(Vec<u8>, u64), Error> {
        let mut out = Writer(memory::with_room(self.long_field_len() + MAX_OTHER_BYTES)?);
        out.start(MAGIC);
        out.number(self.kind().0.into(), 1);
        match self {
            Self::Hello(seed, opening) => {
                out.seed(seed);
                opening.write(&mut out);
            }
            Self::Retry(opening) => opening.write(&mut out),
            Self::Handover { size, estimate, filter } => {
                out.number(*size, 8);
                out.number(*estimate, 8);
                out.number(filter.map_or(0, |(params, _)| params.probes().into()), 1);
                if let Some((params, bits)) = filter {
                    out.number(params.bits(), 5);
                    out.bytes(bits);
                }
            }
            Self::Table { id_bits, guard, cells } => {
                out.number((*id_bits).into(), 1);
                out.number((cells.len() / PARTS) as u64, 4);
                out.sum(*guard);
                out.packed(cells, id_bits + 1);
            }
            Self::List(ids) => ids.write(&mut out),
            Self::AnswerToTable(check, ids) => {
                out.sum(*check);
                ids.write(&mut out);
            }
            Self::AnswerToList(check, count, bits) => {
                out.sum(*check);
                out.number(*count, 5);
                out.bytes(bits);
            }
            Self::Done => {}
        }
        let checksum = xxh3_64_with_seed(&out.0, previous);
        out.number(checksum, 8);
        Ok((out.0, checksum))
    }

    fn long_field_len(&self) -> usize {
        let packed = |values: &[u64], bits| packed_len(values.len() as u64, bits) as usize;
        match self {
            Self::Handover { filter: Some((_, bits)), .. } | Self::AnswerToList(.., bits) => {
                bits.len()
            }
            Self::Table { id_bits, cells, .. } => packed(cells, id_bits + 1),
            Self::List(list) | Self::AnswerToTable(_, list) => packed(list.ids, list.bits),
            _ => 0,
        }
    }
}

impl<'a> Incoming<'a> {
    /// Returns the message and the checksum that it carries. It allocates nothing.
    pub(super) fn decode(bytes: &'a [u8]) -> Result<(Self, u64), Error> {
        let mut reader = Reader::start("message", MAGIC, bytes)?;
        let message = match reader.within("kind of message", 1, 0..=7)? {
            0 => Self::Hello(reader.seed()?, Opening::read(&mut reader)?),
            1 => Self::Retry(Opening::read(&mut reader)?),
            2 => {
                let (size, estimate) = (reader.number(8)?, reader.number(8)?);
                let filter = match reader.within("probes", 1, 0..=MAX_PROBES.into())? {
                    0 => None,
                    probes => {
                        let params =
                            Params::new(Layout::Classic, reader.number(5)?, probes as u32)?;
                        Some((params, reader.bits(params.bits(), 1)?))
                    }
                };
                Self::Handover { size, estimate, filter }
            }
            3 => {
                let id_bits = read_id_bits(&mut reader)?;
                let part_len = reader.within("cells in a part", 4, 1..=MAX_PART_LEN as u64)?;
                let (guard, cells) =
                    (reader.sum()?, reader.packed(PARTS as u64 * part_len, id_bits + 1)?);
                Self::Table { id_bits, guard, cells }
            }
            4 => Self::List(Ids::read(&mut reader)?),
            5 => Self::AnswerToTable(reader.sum()?, Ids::read(&mut reader)?),
            6 => {
                let (check, count) = (reader.sum()?, reader.number(5)?);
                Self::AnswerToList(check, count, reader.bits(count, 1)?)
            }
            _ => Self::Done,
        };
        let checksum = reader.number(8)?;
        reader.end()?;
        Ok((message, checksum))
    }
}

/// The checksum that a whole message must carry after one with this checksum.
pub(super) fn checksum_after(previous: u64, message: &[u8]) -> u64 {
    xxh3_64_with_seed(&message[..message.len() - 8], previous)
}

impl Opening<&[u64]> {
    fn write(&self, out: &mut Writer) {
        out.number(self.size, 8);
        out.sum(self.check);
        match &self.outline {
            Outline::Ids(list) => out.packed(list.ids, list.bits),
            Outline::Counts(counts) => counts.iter().for_each(|&count| out.number(count.into(), 2)),
        }
    }
}

impl<'a> Opening<Packed<'a>> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let (size, check) = (reader.number(8)?, reader.sum()?);
        let outline = if size <= MAX_OPENING_IDS {
            Outline::Ids(Ids { ids: reader.packed(size, MAX_ID_BITS)?, bits: MAX_ID_BITS })
        } else {
            let counts = reader.bytes(2 * LEAVES as u64)?.as_chunks().0;
            Outline::Counts(core::array::from_fn(|leaf| u16::from_le_bytes(counts[leaf])))
        };
        Ok(Self { size, check, outline })
    }
}

impl Ids<&[u64]> {
    fn write(&self, out: &mut Writer) {
        out.number(self.bits.into(), 1);
        out.number(self.ids.len() as u64, 5);
        out.packed(self.ids, self.bits);
    }
}

impl<'a> Ids<Packed<'a>> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let (bits, count) = (read_id_bits(reader)?, reader.number(5)?);
        Ok(Self { ids: reader.packed(count, bits)?, bits })
    }
}

fn read_id_bits(reader: &mut Reader<'_>) -> Result<u32, Error> {
    Ok(reader.within("bits in an id", 1, MIN_ID_BITS.into()..=MAX_ID_BITS.into())? as u32)
}
