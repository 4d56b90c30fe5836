//! Sketches and exchanges against set subtraction, and the state machine against a peer that lies.

#![no_main]

mod forged;
mod lie;
mod sets;
#[path = "../../tests/support/mod.rs"]
mod support;

use distbloom::Seed;
use forged::Forged;
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use lie::Lie;
use sets::Sets;
use support::exchange::{check_exchange, check_sketch, checksum_of, seal};
use support::party::{KINDS, Party};
use support::peer::check_against_peer;

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    call: Call<'a>,
    is_live: bool,
    /// Hashed with the sets, so that the fuzzer cannot choose elements for a known seed.
    choices: u64,
    sets: Sets<'a>,
}

#[derive(Arbitrary, Debug)]
enum Call<'a> {
    Sketch {
        differences: u8,
    },
    Honest,
    /// A peer that makes legal moves, whose messages are then changed and sealed again.
    Peer {
        lies: Vec<Lie<'a>>,
    },
    /// Messages of any kind, in any order.
    Forged {
        we_start: bool,
        messages: Box<[Forged; 8]>,
    },
}

fuzz_target!(|input: Input<'_>| {
    let [ours, theirs] = input.sets.make();
    let choices = [&ours, &theirs].iter().fold(input.choices, |seed, set| {
        xxhash_rust::xxh3::xxh3_64_with_seed(set.as_flattened(), seed)
    });
    let (seed, kind) = (Seed::from(choices), KINDS[usize::from(input.is_live)]);
    match input.call {
        Call::Sketch { differences } => _ = check_sketch(differences.into(), &seed, &ours, &theirs),
        Call::Honest => _ = check_exchange(&ours, &theirs, &seed),
        Call::Peer { lies } => {
            let outcome =
                check_against_peer(kind, &ours, &theirs, choices, &mut |number, message| {
                    lies.iter().for_each(|lie| lie.tell(number, message));
                });
            assert!(outcome.is_ok() || !lies.is_empty(), "{outcome:?}");
        }
        Call::Forged { we_start, messages } => {
            let (first, hello) = Party::start(kind, &ours, &seed);
            let (mut side, mut previous) = if we_start {
                (first, checksum_of(&hello))
            } else {
                (Party::accept(kind, &ours, &seed), 0)
            };
            let mut replies = 0;
            for mut message in messages.iter().cycle().take(40).map(Forged::to_bytes) {
                seal(&mut message, previous);
                if let Ok(Some(reply)) = side.receive(&message) {
                    assert!(reply.len() <= 600 + 8 * ours.len() + message.len());
                    (previous, replies) = (checksum_of(&reply), replies + 1);
                }
            }
            assert!(replies <= 18, "an endless exchange");
            let missing = side.missing().unwrap_or_default();
            assert!(missing.is_sorted_by(|a, b| a < b) && missing.iter().all(|&i| i < ours.len()));
        }
    }
});
