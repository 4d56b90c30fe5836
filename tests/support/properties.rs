//! What must hold for any bytes and any numbers. The tests and the fuzzer both call this.

use distbloom::{Backend, Digest, Filter, FilterRef, Layout, Params};

use super::differential::{check_scans, expected_missing};
use super::search::shape_for_rate;

/// A packet is refused with a message, or it scans as the reference does and encodes to itself.
pub fn check_packet(packet: &[u8], queries: &[Digest]) -> bool {
    #[cfg(feature = "serde")]
    check_serde(packet, Filter::from_bytes(packet).ok());
    let padded = [packet, b"padding"].concat();
    if let Ok((front, rest)) = FilterRef::from_front(&padded) {
        assert!([&front.to_bytes(), rest].concat() == padded);
        assert!(Filter::from_front(&padded).is_ok_and(|owned| owned.0 == front && owned.1 == rest));
    } else {
        assert!(FilterRef::from_bytes(packet).is_err() && Filter::from_front(&padded).is_err());
    }

    let view = match FilterRef::from_bytes(packet) {
        Ok(view) => view,
        Err(error) => {
            assert_eq!(Filter::from_bytes(packet).unwrap_err().to_string(), error.to_string());
            return false;
        }
    };
    let missing = expected_missing(&view, queries);
    for backend in Backend::available() {
        check_scans(&view.with_backend(backend), queries, &missing, backend.name());
    }
    assert!((0.0..=1.0).contains(&view.fill()) && (0.0..=1.0).contains(&view.present_rate()));
    assert!(view.estimate_len() >= 0.0);

    let mut owned = Filter::from_bytes(packet).unwrap();
    assert!(view.to_bytes() == packet && owned.to_bytes() == packet && owned == view);
    #[cfg(feature = "serde")]
    {
        // One that took over its buffer must have been given its keys.
        let adopted: Filter = bincode::deserialize(&bincode::serialize(packet).unwrap()).unwrap();
        assert_eq!(adopted.missing(queries), missing);
    }
    owned.insert_all(queries);
    assert_eq!(FilterRef::from_bytes(&owned.to_bytes()).unwrap().missing(queries), [0; 0]);
    true
}

/// Every way in which a format hands over these bytes gives what the plain constructor does.
#[cfg(feature = "serde")]
pub fn check_serde<T: serde::de::DeserializeOwned + PartialEq + std::fmt::Debug>(
    bytes: &[u8],
    expected: Option<T>,
) {
    let length_first = bincode::serialize(bytes).unwrap();
    assert_eq!(bincode::deserialize(&length_first).ok(), expected, "a buffer");
    assert_eq!(
        postcard::from_bytes(&postcard::to_allocvec(bytes).unwrap()).ok(),
        expected,
        "a slice"
    );
    assert_eq!(
        serde_json::from_slice(&serde_json::to_vec(bytes).unwrap()).ok(),
        expected,
        "a sequence"
    );
}

/// Sizing by rate fails, or meets the rate with a size that no number of probes can undercut.
pub fn check_for_rate(layout: Layout, items: usize, rate: f64) -> Option<Params> {
    let params = Params::for_rate(layout, items, rate).ok()?;
    assert!(shape_for_rate(layout, items, rate).is_none_or(|searched| searched == params));
    let case = format!("{params:?} for {items} at {rate}");
    assert!(rate > 0.0 && rate < 1.0 && params.rate(items) <= rate * ROUNDING, "{case}");
    // `Paper` passes over sizes. Close to a rate of 1, neighbouring sizes differ by rounding.
    if layout != Layout::Paper && rate < 0.999 {
        let smaller = params.bits() - if layout == Layout::Blocked { 512 } else { 1 };
        for other in with_any_probes(layout, smaller) {
            assert!(other.rate(items) * ROUNDING > rate, "{other:?} beats {case}");
        }
    }
    Some(params)
}

/// Sizing by bytes fails, or fits them with a rate that no number of probes can undercut.
pub fn check_for_bytes(layout: Layout, items: usize, bytes: usize) -> Option<Params> {
    let params = Params::for_bytes(layout, items, bytes).ok()?;
    let (case, rate) = (format!("{params:?} for {items} in {bytes}"), params.rate(items));
    let unused = bytes as u64 * 8 - params.bits();
    assert!(unused < if layout == Layout::Blocked { 512 } else { 8 }, "{case}");
    assert!((0.0..=1.0).contains(&rate), "{case}");
    for other in with_any_probes(layout, params.bits()) {
        assert!(other.rate(items) * ROUNDING + f64::MIN_POSITIVE >= rate, "{other:?} beats {case}");
    }
    Some(params)
}

const ROUNDING: f64 = 1.0 + 1e-9;

fn with_any_probes(layout: Layout, bits: u64) -> impl Iterator<Item = Params> {
    (1..=64).filter_map(move |probes| Params::new(layout, bits, probes).ok())
}
