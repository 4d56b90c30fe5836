//! What the two sides say. Both answer a message from that and their store alone, so the server
//! keeps nothing between requests, and any request can be sent again.

use std::collections::BTreeSet;

use distbloom::{Comparison, Digest, Filter, Layout, Params, Seed};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::store::{Element, Store, Window};

pub const MAX_MESSAGE_BYTES: u64 = 64 << 20;
const PACKET_BYTES: usize = 1_400;

/// An honest peer's packets are for separate ranges, so it neither sends nor asks for more.
const MAX_PACKETS: usize = 256;
const MAX_WANTS: usize = 256 * MAX_PACKETS;

/// The rest of what a filter lacks waits for the next. This suits bodies of up to 500 bytes.
const MAX_FOR_A_FILTER: usize = 100_000;

#[derive(Default, Serialize, Deserialize)]
pub struct Message {
    packets: Vec<Vec<u8>>,
    /// The ids of elements that the sender lacks.
    wants: Vec<u64>,
    pub elements: Vec<Element>,
    /// For a peer that is too far for packets. It is told whether to send one of its own.
    pub filter: Option<(Filter, bool)>,
}

impl Message {
    pub fn first(store: &Store, window: Window, expected_differences: usize) -> Result<Self> {
        let packets = store.summary(window)?.packets(expected_differences, PACKET_BYTES)?.collect();
        Ok(Self { packets, ..Self::default() })
    }

    pub fn is_empty(&self) -> bool {
        self.packets.is_empty()
            && self.wants.is_empty()
            && self.elements.is_empty()
            && self.filter.is_none()
    }

    /// Stores the elements that came, and returns the reply.
    pub fn answer(&self, store: &mut Store, window: Window) -> Result<Self> {
        check("packets", self.packets.len(), MAX_PACKETS)?;
        check("wants", self.wants.len(), MAX_WANTS)?;
        let Window { first, last } = window;
        if let Some(Element { hour, .. }) =
            self.elements.iter().find(|e| !(first..=last).contains(&e.hour))
        {
            return Err(
                format!("an element of hour {hour} is outside hours {first} to {last}").into()
            );
        }
        // This checks the window, so it comes before the write.
        let summary = store.summary(window)?;
        store.insert(&self.elements)?;

        let (mut reply, mut ids) =
            (Self::default(), BTreeSet::from_iter(self.wants.iter().copied()));
        let mut is_too_far = false;
        for packet in &self.packets {
            match summary.compare(packet, PACKET_BYTES)? {
                Comparison::Found(difference) => {
                    ids.extend(difference.ours());
                    reply.wants.extend(difference.theirs());
                }
                Comparison::Finer(packets) => {
                    check("packets asked for", reply.packets.len() + packets.len(), MAX_PACKETS)?;
                    reply.packets.extend(packets);
                }
                _ => is_too_far = true,
            }
        }
        if is_too_far {
            // The filter asks for the same elements.
            reply = Self::default();
        }
        if is_too_far || self.filter.is_some() {
            let digests = store.digests(window)?;
            if let Some((filter, _)) = &self.filter {
                // With no cursor to keep, a random start gives every element its turn.
                let cursor = &mut (getrandom::u64()? as usize % digests.len().max(1));
                let lacking = filter.missing_capped(&digests, |d| **d, MAX_FOR_A_FILTER, cursor);
                ids.extend(lacking.into_iter().map(|digest| summary.id(digest)));
            }
            if is_too_far || matches!(self.filter, Some((_, true))) {
                reply.filter = Some((filter_of(&digests)?, self.filter.is_none()));
            }
        }
        Ok(Self { elements: store.find(&Vec::from_iter(ids), window)?, ..reply })
    }
}

/// What it hides shows under the next one's seed, or to packets.
fn filter_of(digests: &[Digest]) -> Result<Filter> {
    let params = Params::for_rate(Layout::Classic, digests.len(), 0.01)?;
    Ok(Filter::build(params, &Seed::from(getrandom::u64()?), digests))
}

fn check(what: &str, count: usize, max: usize) -> Result<()> {
    if count > max {
        return Err(format!("{count} {what} are over the limit of {max}").into());
    }
    Ok(())
}
