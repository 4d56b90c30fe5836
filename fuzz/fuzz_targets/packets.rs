//! Packets and saved summaries: syncs under loss, writes and unequal caps, and any bytes as either.

#![no_main]

mod patches;
mod sets;
#[path = "../../tests/support/mod.rs"]
mod support;

use distbloom::{Seed, Summary};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use patches::{Patches, forge};
use sets::Sets;
use support::packets::{Answer, Event, Node, check_saved_bytes, check_sync};

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    seed: u8,
    caps: [u16; 2],
    expected: u8,
    job: Job<'a>,
    sets: Sets<'a>,
}

/// Which packet, whether it is lost and comes again, and which side toggles which digest.
type Step = (u8, bool, bool, Option<(bool, u16)>);

#[derive(Arbitrary, Debug)]
enum Job<'a> {
    Sync(Vec<Step>),
    Raw(&'a [u8]),
    ForgedPacket(Patches<'a>),
    ForgedSummary(Patches<'a>),
}

fuzz_target!(|input: Input<'_>| {
    let (sets, seed) = (input.sets.make(), Seed::from(u64::from(input.seed)));
    let caps = input.caps.map(|cap| 256 + usize::from(cap % 1_100));
    let mut nodes = [0, 1].map(|side| Node::new(&sets[side], &seed, caps[side]));
    let (pool, expected) = (sets.concat(), usize::from(input.expected));
    match input.job {
        Job::Sync(events) => {
            let events =
                events.into_iter().take(12).map(|(packet, is_lost, comes_again, write)| {
                    let write = write.and_then(|(side, first)| {
                        Some((side.into(), pool.get(usize::from(first)..=usize::from(first))?))
                    });
                    Event { packet: packet.into(), is_lost, comes_again, write }
                });
            check_sync(&mut nodes, expected, events);
        }
        Job::Raw(bytes) => {
            _ = nodes[1].compare(bytes);
            check_saved_bytes(bytes);
        }
        Job::ForgedPacket(patches) => {
            _ = nodes[1].compare(&forge::<4>(nodes[0].packets(expected).remove(0), &patches));
        }
        Job::ForgedSummary(patches) => {
            let forged = forge::<8>(nodes[0].summaries[0].to_bytes(), &patches);
            // Not through serde too: so many bytes as JSON would take most of the fuzzer's time.
            let Ok(summary) = Summary::from_bytes(&forged) else { return };
            assert!(summary.to_bytes() == forged);
            if summary.seed() == &seed {
                for packet in summary.packets(expected, caps[0]).unwrap() {
                    nodes[1].compare(&packet).unwrap();
                }
                for packet in nodes[1].packets(expected) {
                    _ = Answer::from(summary.compare(&packet, caps[0]).unwrap());
                }
            }
        }
    }
});
