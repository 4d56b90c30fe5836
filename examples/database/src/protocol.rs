//! What the two sides say: a body is gossip's messages and rows, one after the other. Each side
//! answers from that and its store alone, so any request can be sent again.

use std::collections::HashSet;
use std::{fmt, iter};

use distbloom::{Digest, Gossip};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::store::{Element, Store, Window};

/// A body is refused beyond the first. It takes no more from the second on, and later rounds move
/// the rest.
pub const MAX_BODY_BYTES: usize = 64 << 20;
const FULL_BODY_BYTES: usize = 8 << 20;

const MESSAGE_BYTES: usize = 1 << 16;

/// Such a row still fits a body that is nearly full.
pub const MAX_ROW_BYTES: usize = MAX_BODY_BYTES - FULL_BODY_BYTES - MESSAGE_BYTES;

/// As many as two bursts. Each can cost some thousand rows of reading, and the rest count as lost.
const MOST_ANSWERED: usize = 512;

/// It borrows from the body, so decoding takes no memory.
#[derive(Serialize, Deserialize)]
pub enum Item<'a> {
    Message(&'a [u8]),
    Row { hour: u32, body: &'a [u8] },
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
        for message in
            Gossip::new(MESSAGE_BYTES)?.open_summary(&summary, rows, getrandom::u64()?)?
        {
            body.push(&Item::Message(&message))?;
        }
        Ok(body)
    }

    /// Stores the rows that came. Returns their number, and the reply.
    pub fn answer(bytes: &[u8], store: &mut Store, window: Window) -> Result<(usize, Self)> {
        window.check()?;
        let received = store.insert(items(bytes).filter_map(|item| match item {
            Ok(Item::Row { hour, body }) => Some(window.admit(Element { hour, body: body.into() })),
            other => other.err().map(Err),
        }))?;

        let (gossip, summary) = (Gossip::new(MESSAGE_BYTES)?, store.summary(window)?);
        let (mut reply, mut named) = (Self::default(), HashSet::new());
        let messages = items(bytes).filter_map(|item| match item {
            Ok(Item::Message(message)) => Some(message),
            _ => None,
        });
        for message in messages.take(MOST_ANSWERED) {
            if reply.is_full() {
                break;
            }
            let answer = gossip.answer_summary(
                &summary,
                &mut store.rows(window),
                message,
                getrandom::u64()?,
            )?;
            answer.messages.iter().try_for_each(|message| reply.push(&Item::Message(message)))?;
            reply
                .push_rows(store, answer.elements.iter().filter(|&&digest| named.insert(digest)))?;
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
        self.bytes.len() >= FULL_BODY_BYTES
    }
}

/// They end with the first that cannot be read.
fn items(mut bytes: &[u8]) -> impl Iterator<Item = Result<Item<'_>>> {
    iter::from_fn(move || {
        let taken = (!bytes.is_empty()).then(|| postcard::take_from_bytes(bytes))?;
        bytes = taken.as_ref().map_or(&[], |(_, rest)| rest);
        Some(taken.map(|(item, _)| item).map_err(|error| BadBody(error.to_string()).into()))
    })
}
