//! Two `Reconciler`s in one process, which see nothing of each other but messages.

use std::hash::{BuildHasher, RandomState};

use distbloom::{Digest, Error, Reconciler, Seed};

use crate::text::note;

#[derive(Default)]
pub struct Outcome {
    /// The indices of the elements that only each set has.
    pub only_in: [Vec<usize>; 2],
    pub bytes: usize,
    pub messages: usize,
}

impl Outcome {
    pub fn count(&mut self, message: &[u8]) {
        (self.bytes, self.messages) = (self.bytes + message.len(), self.messages + 1);
    }

    pub fn report(&self) {
        let Self { only_in: [a, b], bytes, messages } = self;
        note(format_args!("found: {} only in A and {} only in B", a.len(), b.len()));
        note(format_args!("total: {bytes} bytes in {messages} messages"));
    }
}

/// Unpredictable, so that nobody can plant files that hide or that fool the check.
pub fn random_seed() -> Seed {
    Seed::from(RandomState::new().hash_one(()))
}

pub fn reconcile([a, b]: [&[Digest]; 2]) -> Result<Outcome, Error> {
    let (first, hello) = Reconciler::start(a, &random_seed());
    let (mut sides, mut next) = ([first, Reconciler::accept(b)], Some(hello));
    let mut outcome = Outcome::default();
    while let Some(message) = next {
        outcome.count(&message);
        next = sides[outcome.messages % 2].receive(&message)?;
    }
    outcome.only_in = sides.map(|side| side.missing().expect("both are done").to_vec());
    Ok(outcome)
}
