//! Two live sets that gossip, in messages that would each fit a datagram.

use std::collections::HashSet;
use std::mem;

use distbloom::{Digest, Gossip, LiveSet};

use crate::Result;
use crate::exact::{Outcome, random_seed};

/// The first side opens rounds until one draws no answer.
pub fn reconcile(digests: [&[Digest]; 2]) -> Result<Outcome> {
    let (gossip, seed, mut outcome) = (Gossip::new(1_232)?, random_seed(), Outcome::default());
    let (mut sets, mut sent) =
        ([(); 2].map(|()| LiveSet::new(&seed)), [(); 2].map(|()| HashSet::new()));
    sets.iter_mut().zip(digests).for_each(|(set, digests)| set.extend(digests));

    let mut is_answered = true;
    while mem::take(&mut is_answered) {
        let (mut wire, mut side) = (gossip.open(&sets[0], fastrand::u64(..))?, 0);
        while !wire.is_empty() {
            side = 1 - side;
            for message in mem::take(&mut wire) {
                outcome.count(&message);
                let answer = gossip.answer(&sets[side], &message, fastrand::u64(..))?;
                is_answered |= !(answer.messages.is_empty() && answer.elements.is_empty());
                if !answer.elements.is_empty() {
                    outcome.count(answer.elements.as_flattened());
                }
                sets[1 - side].extend(&answer.elements);
                sent[side].extend(answer.elements.iter().filter_map(|d| sets[side].index_of(d)));
                wire.extend(answer.messages);
            }
        }
    }
    outcome.only_in = sent.map(Vec::from_iter);
    outcome.only_in.iter_mut().for_each(|indices| indices.sort_unstable());
    Ok(outcome)
}
