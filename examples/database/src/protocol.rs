//! What the two sides say: a body is gossip's messages and rows, one after the other. Each side
//! answers from that and its store alone, so any request can be sent again.

use std::collections::HashSet;
use std::time::Duration;
use std::{fmt, iter};

use distbloom::{Digest, Distance, Gossip};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::store::{Element, Store, Window};

/// It is in the path of each request.
pub const VERSION: u32 = 3;

/// For one request and its response, on either side.
pub const DEADLINE: Duration = Duration::from_secs(120);

/// A body is refused beyond the first. It takes no more from the second on, and later rounds move
/// the rest.
pub const MAX_BODY_BYTES: usize = 64 << 20;
const FULL_BODY_BYTES: usize = 8 << 20;

const MESSAGE_BYTES: usize = 1 << 16;

/// Such a row still fits a body that is nearly full.
pub const MAX_ROW_BYTES: usize = MAX_BODY_BYTES - FULL_BODY_BYTES - MESSAGE_BYTES;

// These bound the work for one body. What is beyond them counts as lost, and later rounds find it.
const MOST_ANSWERED: usize = 2 * FULL_BURST as usize;
pub const MOST_ROWS_IN_A_BODY: usize = 100_000;
/// No further message is answered from here on. An answer is never cut short, since a filter of
/// only some of its rows would ask for the others.
pub const MOST_ROWS_READ: u64 = if cfg!(test) { 20_000 } else { 1_000_000 };

const FULL_BURST: u64 = 256;
const LEAST_BURST: u64 = 16;

/// It borrows from the body, so decoding takes no memory.
#[derive(Serialize, Deserialize)]
pub enum Item<'a> {
    Message(&'a [u8]),
    Row {
        hour: u32,
        body: &'a [u8],
    },
    /// With an opening, it asks for `Equal` if that is so.
    IsEqual,
    /// An empty reply proves nothing, since a side may leave out any part of an answer.
    Equal,
}

/// A fault of whoever sent the body, or wrote the row.
#[derive(Debug)]
pub struct BadBody(pub String);

impl fmt::Display for BadBody {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadBody {}

#[derive(Default)]
pub struct Body {
    pub bytes: Vec<u8>,
    pub rows: usize,
}

impl Body {
    pub fn opening(store: &Store, window: Window) -> Result<Self> {
        let (summary, rows, mut body) =
            (store.summary(window)?, &mut store.rows(window), Self::default());
        for message in gossip(store)?.open_summary(&summary, rows, getrandom::u64()?)? {
            body.push(&Item::Message(&message))?;
        }
        body.push(&Item::IsEqual)?;
        Ok(body)
    }

    /// Whether a reply says that the sides agree, and nothing else.
    pub fn says_equal(bytes: &[u8]) -> bool {
        matches!(postcard::take_from_bytes(bytes), Ok((Item::Equal, [])))
    }

    /// Stores the rows that came. Returns their number, and the reply.
    pub fn answer(bytes: &[u8], store: &mut Store, window: Window) -> Result<(usize, Self)> {
        window.check()?;
        let rows = items(bytes).filter_map(|item| match item {
            Ok(Item::Row { hour, body }) => Some(window.admit(Element { hour, body: body.into() })),
            other => other.err().map(Err),
        });
        let received = store.insert(rows.take(MOST_ROWS_IN_A_BODY))?;

        let (gossip, summary) = (gossip(store)?, store.summary(window)?);
        let (mut reply, mut named, mut is_equal) = (Self::default(), HashSet::new(), false);
        let last_read = store.rows_read.get() + MOST_ROWS_READ;
        for (answered, message) in shuffled_messages(bytes).into_iter().enumerate() {
            // Version 2 takes an empty reply for equality, and its opening can have two messages.
            let may_stop = answered >= 2 || !reply.bytes.is_empty();
            if reply.is_full() || may_stop && store.rows_read.get() >= last_read {
                break;
            }
            let (rows, random) = (&mut store.rows(window), getrandom::u64()?);
            let mut answer = gossip.answer_summary(&summary, rows, message, random)?;
            is_equal |= matches!(
                answer.distance,
                Some(Distance { behind: 0, ahead: 0, is_exact: true, .. })
            );
            answer.messages.iter().try_for_each(|message| reply.push(&Item::Message(message)))?;
            fastrand::shuffle(&mut answer.elements);
            reply
                .push_rows(store, answer.elements.iter().filter(|&&digest| named.insert(digest)))?;
        }
        if is_equal && items(bytes).any(|item| matches!(item, Ok(Item::IsEqual))) {
            reply.push(&Item::Equal)?;
        }
        Ok((received, reply))
    }

    fn push_rows<'a>(
        &mut self,
        store: &Store,
        digests: impl Iterator<Item = &'a Digest>,
    ) -> Result<()> {
        for digest in digests {
            if self.is_full() {
                break;
            }
            let Element { hour, body } = store.element(digest)?;
            self.push(&Item::Row { hour, body: &body })?;
            self.rows += 1;
        }
        Ok(())
    }

    fn push(&mut self, item: &Item<'_>) -> Result<()> {
        Ok(postcard::to_io(item, &mut self.bytes).map(drop)?)
    }

    fn is_full(&self) -> bool {
        self.bytes.len() >= FULL_BODY_BYTES || self.rows >= MOST_ROWS_IN_A_BODY
    }
}

/// A full burst of filters reads the whole store, so a large store gets a smaller one.
fn gossip(store: &Store) -> Result<Gossip> {
    let burst = FULL_BURST * MOST_ROWS_READ / store.row_count().max(1);
    Ok(Gossip::new(MESSAGE_BYTES)?.with_burst(burst.clamp(LEAST_BURST, FULL_BURST) as usize))
}

/// Only the first few may get an answer, so each must have its chance to be among them.
fn shuffled_messages(bytes: &[u8]) -> Vec<&[u8]> {
    let messages = items(bytes).filter_map(|item| match item {
        Ok(Item::Message(message)) => Some(message),
        _ => None,
    });
    let mut chosen = fastrand::choose_multiple(messages, MOST_ANSWERED);
    fastrand::shuffle(&mut chosen);
    chosen
}

/// They end with the first that cannot be read.
fn items(mut bytes: &[u8]) -> impl Iterator<Item = Result<Item<'_>>> {
    iter::from_fn(move || {
        let taken = (!bytes.is_empty()).then(|| postcard::take_from_bytes(bytes))?;
        bytes = taken.as_ref().map_or(&[], |(_, rest)| rest);
        Some(taken.map(|(item, _)| item).map_err(|error| BadBody(error.to_string()).into()))
    })
}
