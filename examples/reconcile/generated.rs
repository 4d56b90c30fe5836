//! Three ways to reconcile, side by side, on generated sets.

use std::io::{self, Write};
use std::time::Instant;

use distbloom::{Backend, Digest, digest};

use crate::exact::Outcome;
use crate::{Result, exact, filters, gossip};

const LEN: usize = 1_000_000;
const DIFFERENCES: [usize; 2] = [100, 100_000];

type Method = fn([&[Digest]; 2]) -> Result<Outcome>;

pub fn compare() -> Result<()> {
    let element = |number: usize| digest::sha256(&(number as u64).to_le_bytes());
    let all: Vec<Digest> = (0..LEN + DIFFERENCES[1] / 2).map(element).collect();
    let methods: [(&str, Method); 3] = [
        ("filters", filters::reconcile),
        ("exact", exact_and_digests),
        ("gossip", gossip::reconcile),
    ];

    let mut out = io::stdout().lock();
    writeln!(out, "Two sets of {LEN} digests, on the {:?} backend.", Backend::best())?;
    writeln!(out, "Bytes and messages count both directions, with the differing digests.")?;
    writeln!(
        out,
        "Gossip's time is mostly that of building its two sets, which a node does once.\n"
    )?;
    writeln!(out, "difference  method       bytes  messages      time")?;
    for difference in DIFFERENCES {
        let each = difference / 2;
        for (name, method) in methods {
            let start = Instant::now();
            let Outcome { only_in, bytes, messages } =
                method([&all[..LEN], &all[each..LEN + each]])?;
            let time = start.elapsed();
            if only_in != [Vec::from_iter(0..each), Vec::from_iter(LEN - each..LEN)] {
                return Err(format!("{name}: the answer is wrong").into());
            }
            writeln!(out, "{difference:>10}  {name:<7} {bytes:>10} {messages:>9} {time:>9.1?}")?;
        }
    }
    Ok(())
}

/// One side's digests can go with its last message. The other's take one more.
fn exact_and_digests(sets: [&[Digest]; 2]) -> Result<Outcome> {
    let mut outcome = exact::reconcile(sets)?;
    outcome.bytes += size_of::<Digest>() * (outcome.only_in[0].len() + outcome.only_in[1].len());
    outcome.messages += 1;
    Ok(outcome)
}
