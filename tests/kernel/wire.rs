//! Encoded filters and sketches: what opens, what is refused, and with which message.

use distbloom::{Error, Filter, FilterRef, Layout, Params, Seed, Sketch};

use crate::support::exchange::check_sketch_packet;
use crate::support::properties::check_packet;
use crate::support::{LAYOUTS, random_digests};

/// 16 bytes of header, 8 of seed, and 13 of bits, of which the last has 4 in use.
fn packet() -> Vec<u8> {
    let params = Params::new(Layout::Classic, 100, 3).unwrap();
    Filter::build(params, &Seed::from(1), &random_digests(1, 10)).to_bytes()
}

fn refusal(packet: &[u8]) -> String {
    assert!(!check_packet(packet, &[]));
    FilterRef::from_bytes(packet).unwrap_err().to_string()
}

#[test]
fn a_wrong_length_is_named() {
    let packet = packet();
    for len in 0..packet.len() {
        let needed = if len < 16 { 16 } else { 37 };
        let expected = format!("the filter is cut short: {len} bytes where {needed} are needed");
        assert_eq!(refusal(&packet[..len]), expected);
    }
    let longer = [&packet[..], &[0]].concat();
    assert_eq!(refusal(&longer), "trailing bytes: 38 given, but the filter ends after 37");
}

#[test]
fn a_wrong_field_is_named() {
    for (offset, byte, expected) in [
        (0, b'X', "not a filter: starts with [58, 42] instead of [44, 42]"),
        (2, 0, "unknown format version 0: the newest known is 1"),
        (2, 2, "unknown format version 2: the newest known is 1"),
        (3, 3, "unknown layout 3"),
        (3, 1, "not 100 bits and 3 probes"),
        (4, 0, "a filter with 0 probes"),
        (4, 65, "a filter with 65 probes"),
        (5, 65, "a seed of 65 bytes is longer than the limit of 64"),
        (5, 64, "cut short: 37 bytes where 93 are needed"),
        (6, 0, "a filter of 0 bits"),
        (10, 1, "cut short: 37 bytes where 536870949 are needed"),
        (10, 16, "a filter of 68719476836 bits"),
        (11, 33, "invalid shard: prefix 0 must fit in its 33 bits, of at most 32"),
        (12, 1, "invalid shard: prefix 1 must fit in its 0 bits"),
        (36, 0x10, "the last byte is 0b00010000, but only its low 4 bits are in use"),
    ] {
        let mut packet = packet();
        packet[offset] = byte;
        assert!(refusal(&packet).contains(expected), "{}", refusal(&packet));
    }
}

#[test]
fn bare_bits_are_checked_too() {
    let params = Params::new(Layout::Classic, 12, 3).unwrap();
    let open = |bits| FilterRef::from_bits(params, &Seed::from(1), bits).map_err(|e| e.to_string());
    assert!(open(&[0xff, 0x0f]).is_ok());
    assert!(open(&[]).unwrap_err().contains("0 bytes where 2 are needed"));
    assert!(open(&[0; 3]).unwrap_err().contains("3 given, but the filter ends after 2"));
    assert!(open(&[0, 0x80]).unwrap_err().contains("padding"));
}

#[test]
fn a_full_filter_opens_and_says_that_it_is_useless() {
    for layout in LAYOUTS {
        let mut packet =
            Filter::new(Params::new(layout, 1_024, 4).unwrap(), &Seed::from(1)).to_bytes();
        packet[24..].fill(0xff);
        let view = FilterRef::from_bytes(&packet).unwrap();
        assert_eq!(
            (view.fill(), view.present_rate(), view.estimate_len()),
            (1.0, 1.0, f64::INFINITY)
        );
        assert_eq!(view.estimate_difference(view), Ok((f64::INFINITY, f64::INFINITY)));
        assert_eq!(view.missing(&random_digests(1, 100)), [0; 0]);
    }
}

#[test]
fn any_one_changed_byte_is_refused_or_read_faithfully() {
    let queries = random_digests(1, 40);
    let mut opened = 0;
    for offset in 0..packet().len() {
        for byte in (0..=66).chain([127, 128, 255]) {
            let mut packet = packet();
            packet[offset] = byte;
            opened += usize::from(check_packet(&packet, &queries));
        }
    }
    assert!(opened > 1_000, "{opened}");
}

#[test]
fn writing_appends() {
    let (packet, mut buffer) = (packet(), b"framing".to_vec());
    Filter::from_bytes(&packet).unwrap().write_to(&mut buffer);
    assert_eq!(buffer, [b"framing", &packet[..]].concat());
}

#[test]
fn packets_can_follow_one_another() {
    let buffer = [packet(), packet(), vec![0; 5]].concat();
    let (first, rest) = FilterRef::from_front(&buffer).unwrap();
    let (second, rest) = Filter::from_front(rest).unwrap();
    assert!(first.to_bytes() == packet() && second == first && rest == [0; 5]);
    let cut = FilterRef::from_front(&buffer[..36]).unwrap_err();
    assert_eq!(cut.to_string(), "the filter is cut short: 36 bytes where 37 are needed");
}

#[test]
fn a_damaged_sketch_is_refused_or_decodes_nothing_wrong() {
    let set = random_digests(1, 50);
    let packet = Sketch::build(5, &Seed::from(1), &set[2..]).unwrap().to_bytes();
    for at in 0..packet.len() {
        assert!(matches!(
            Sketch::from_bytes(&packet[..at]),
            Err(Error::Truncated { what: "sketch", .. })
        ));
        let mut damaged = packet.clone();
        damaged[at] ^= 1 << (at % 8);
        if check_sketch_packet(&damaged, &set) {
            assert_eq!(Sketch::from_bytes(&damaged).unwrap().missing(&set), None);
        }
    }
    let longer = Sketch::from_bytes(&[&packet[..], &[0]].concat()).unwrap_err();
    assert_eq!(longer.to_string(), "trailing bytes: 321 given, but the sketch ends after 320");
}

#[cfg(feature = "serde")]
#[test]
fn serde_goes_through_the_checks() {
    let filter = Filter::from_bytes(&packet()).unwrap();
    let all = (filter.clone(), filter.params(), *filter.seed());

    let json = serde_json::to_string(&all).unwrap();
    assert_eq!(json, format!("[{:?},[0,100,3],[1,0,0,0,0,0,0,0]]", packet()).replace(' ', ""));
    assert_eq!(serde_json::from_str::<(Filter, Params, Seed)>(&json).unwrap(), all);
    let binary = postcard::to_allocvec(&all).unwrap();
    assert_eq!(postcard::from_bytes::<(Filter, Params, Seed)>(&binary).unwrap(), all);
    assert_eq!(postcard::from_bytes::<FilterRef<'_>>(&binary).unwrap(), filter);

    let mut summary = distbloom::Summary::new(filter.seed());
    summary.extend(random_digests(1, 3_000));
    assert!(crate::support::packets::check_saved_bytes(&summary.to_bytes()) == Some(summary));

    fn refused<T: serde::de::DeserializeOwned>(json: &str) -> String {
        serde_json::from_str::<T>(json).err().unwrap().to_string()
    }
    assert!(refused::<Filter>(&format!("{:?}", &packet()[..30])).contains("cut short"));
    assert!(refused::<Params>("[0,100,65]").contains("65 probes"));
    assert!(refused::<Params>("[9,100,3]").contains("unknown layout 9"));
    assert!(refused::<Seed>(&format!("{:?}", [0; 65])).contains("65 bytes"));
}
