//! Bits and bytes that never change, on any CPU or in any release.

mod support;

use distbloom::{Backend, Checksum, Filter, FilterRef, Params, Seed, digest};
use serde_json::json;
use support::reference::Reference;
use support::{LAYOUTS, hex, json_lines, named_digests, unhex};

#[test]
fn format_version_1() {
    let absent = named_digests(digest::sha256, "absent", 64);
    for line in json_lines(include_str!("data/format-v1.jsonl")) {
        let (number, text) = (|key| line[key].as_u64().unwrap(), |key| line[key].as_str().unwrap());
        let layout = LAYOUTS.into_iter().find(|layout| format!("{layout:?}") == text("layout"));
        let params = Params::new(layout.unwrap(), number("m"), number("k") as u32).unwrap();
        let seed = Seed::new(&unhex(text("seed"))).unwrap();
        let set = named_digests(digest::sha256, "element", number("inserted"));
        let missing: Vec<_> = text("missing").match_indices('1').map(|(index, _)| index).collect();

        let reference = Reference::new(params, &seed);
        assert_eq!(json!(reference.positions(&set[0])), line["first_positions"]);
        let empty = reference.packet(
            number("prefix_bits") as u32,
            number("prefix") as u32,
            &reference.build(&[]),
        );

        let mut packets = Vec::new();
        for backend in Backend::available() {
            let mut filter = Filter::from_bytes(&empty).unwrap().with_backend(backend);
            filter.insert_all(&set);
            packets.push(filter.to_bytes());
        }
        packets.extend(line["packet"].as_str().map(unhex));
        assert!(packets.iter().all(|packet| *packet == packets[0]), "{params:?}");
        assert_eq!(hex(&digest::sha256(&packets[0])), text("packet_sha256"), "{params:?}");

        for backend in Backend::available() {
            let view = FilterRef::from_bytes(&packets[0]).unwrap().with_backend(backend);
            assert_eq!((view.params(), view.seed()), (params, &seed));
            assert_eq!(view.missing(&absent), missing, "{params:?} on {backend:?}");
            assert_eq!(view.missing(&set), [0; 0], "{params:?} on {backend:?}");
        }
    }
}

#[test]
fn seeds() {
    assert_eq!(hex(Seed::from(0x0102).as_bytes()), "0201000000000000");
    let pair = Seed::pair(&[0b0110; 32], &[0b0011; 32]).with_nonce(1);
    assert_eq!(hex(pair.as_bytes()), "05".repeat(32) + "0100000000000000");

    let with_nonce = |len| Seed::new(&vec![9; len]).unwrap().with_nonce(1).as_bytes().to_vec();
    assert_eq!(with_nonce(56), [&[9; 56][..], &1_u64.to_le_bytes()].concat());
    assert_eq!(with_nonce(57), [&digest::sha256(&[9; 57])[..], &1_u64.to_le_bytes()].concat());
}

#[test]
fn checksum() {
    let mut checksum = Checksum::new(&Seed::new(b"seed").unwrap());
    checksum.extend(named_digests(digest::sha256, "element", 3));
    assert_eq!(hex(&checksum.to_bytes()), "fda59b7aabcbdd0b1c1d36bb08b81047");
}

#[test]
fn digests() {
    let sha256 = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    let sha512_256 = "53048e2681941ef99b2e29b76b4c7dabe4c2d0c634fc6d46e0e2f13107e7af23";
    assert_eq!(hex(&digest::sha256(b"abc")), sha256);
    assert_eq!(hex(&digest::sha512_256(b"abc")), sha512_256);
    assert_eq!(hex(&digest::xxh3(b"abc")), format!("06b05ab6733a618578af5f94892f3950{:032}", 0));
}
