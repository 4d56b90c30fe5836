//! Shapes: the limits, the formulas, and that the smallest is chosen.

use distbloom::{Error, Filter, FilterRef, Layout, Params, Seed, digest, rounds_needed};

use crate::support::properties::{check_for_bytes, check_for_rate};
use crate::support::{LAYOUTS, random_digests};

fn message<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    result.unwrap_err().to_string()
}

/// The example of `docs/format.md`.
#[test]
fn rates_that_underflow_tie() {
    assert_eq!(Params::for_bytes(Layout::Classic, 1, 1 << 30).unwrap().probes(), 39);
}

#[test]
fn picks_the_smallest_shape_and_the_lowest_rate() {
    for layout in LAYOUTS {
        for items in [0, 1, 2, 3, 10, 100, 1_000, 99_999, 10_000_000] {
            for rate in [0.99, 0.5, 0.3, 0.1, 0.01, 1e-3, 1e-6, 1e-12] {
                check_for_rate(layout, items, rate).unwrap();
            }
            for bytes in [64, 100, 1_232, 1 << 20] {
                check_for_bytes(layout, items, bytes).unwrap();
            }
        }
    }
}

#[test]
fn bits_an_element_stay_within_budget() {
    let budgets =
        [(Layout::Classic, [1.46, 4.86, 9.7, 14.6]), (Layout::Blocked, [1.5, 5.3, 10.6, 17.0])];
    for (layout, budgets) in budgets {
        for (rate, budget) in [0.5, 0.1, 0.01, 0.001].into_iter().zip(budgets) {
            let params = Params::for_rate(layout, 100_000, rate).unwrap();
            println!("{params:?} at {rate}");
            assert!(params.bits() as f64 <= budget * 1e5, "{params:?} at {rate}");
        }
    }
}

#[test]
fn blocked_probes_follow_the_rate() {
    let probes = |rate| Params::for_rate(Layout::Blocked, 100_000, rate).unwrap().probes();
    assert_eq!([0.5, 0.25, 0.1, 0.01, 1e-6].map(probes), [1, 2, 4, 8, 16]);
}

/// Tracks the chance of each number of set bits, throw by throw.
#[test]
fn the_classic_formula_is_exact() {
    for (bits, probes) in [(1, 1), (2, 5), (7, 3), (34, 23), (100, 1), (200, 7), (300, 64)] {
        let params = Params::new(Layout::Classic, bits as u64, probes).unwrap();
        let share = |set: usize| set as f64 / bits as f64;
        let mut chances = vec![0.0; bits + 1];
        chances[0] = 1.0;
        for items in 1..=150 {
            for _ in 0..probes {
                for set in (1..=bits).rev() {
                    chances[set] =
                        chances[set] * share(set) + chances[set - 1] * (1.0 - share(set - 1));
                }
                chances[0] = 0.0;
            }
            let exact: f64 =
                (0..=bits).map(|set| chances[set] * share(set).powi(probes as i32)).sum();
            assert!((params.rate(items) / exact - 1.0).abs() < 1e-9, "{params:?} with {items}");
        }
    }
}

/// Tracks the chance of each load of a block, element by element.
#[test]
fn the_blocked_formula_is_exact() {
    for (bits, probes) in [(512, 1), (512, 8), (512, 16), (1_536, 4), (2_048, 16)] {
        let params = Params::new(Layout::Blocked, bits, probes).unwrap();
        let hit = f64::from(32 * probes) / bits as f64;
        let mut chances = vec![1.0];
        for items in 1..=1_700 {
            chances.push(0.0);
            for load in (1..=items).rev() {
                chances[load] = chances[load] * (1.0 - hit) + chances[load - 1] * hit;
            }
            chances[0] *= 1.0 - hit;
            if items < 20 || items % 50 == 0 {
                let passes = |load| (1.0 - (31.0_f64 / 32.0).powi(load)).powi(probes as i32);
                let exact: f64 =
                    chances.iter().zip(0..).map(|(chance, load)| chance * passes(load)).sum();
                assert!((params.rate(items) / exact - 1.0).abs() < 1e-9, "{params:?} with {items}");
            }
        }
    }
}

#[test]
fn no_items_give_a_small_filter_that_lacks_everything() {
    let queries = random_digests(1, 100);
    let shapes = LAYOUTS.map(|layout| Params::for_rate(layout, 0, 0.01));
    for params in shapes.into_iter().chain([Params::paper(0, 0.01)]).map(Result::unwrap) {
        let packet = Filter::build(params, &Seed::from(1), &[]).to_bytes();
        assert!(packet.len() <= 16 + 8 + 64);
        assert_eq!(
            FilterRef::from_bytes(&packet).unwrap().missing(&queries),
            Vec::from_iter(0..100)
        );
        assert_eq!(params.rate(0), 0.0);
    }
}

#[test]
fn a_bad_rate_is_an_error() {
    for rate in [0.0, -0.0, 1.0, -0.5, 1.5, f64::NAN, f64::INFINITY] {
        let expected = format!("rate {rate:?} must be above 0 and below 1");
        for layout in LAYOUTS {
            assert_eq!(message(Params::for_rate(layout, 100, rate)), expected);
        }
        assert_eq!(message(Params::paper(100, rate)), expected);
        assert_eq!(message(rounds_needed(rate, 1, 0.5)), expected);
        assert!(matches!(rounds_needed(0.5, 1, rate), Err(Error::InvalidConfidence { .. })));
    }
    let expected = "a filter with 67 probes is outside the limits of 1 to 64";
    for layout in LAYOUTS {
        assert_eq!(message(Params::for_rate(layout, 100, 1e-20)), expected);
        check_for_rate(layout, 100, 0.5_f64.powi(64)).unwrap();
    }
    assert_eq!(message(Params::paper(100, 1e-20)), expected);
}

#[test]
fn a_size_outside_the_limits_is_an_error() {
    let max = Params::MAX_BITS;
    for layout in LAYOUTS {
        assert!(Params::new(layout, max, 16).is_ok());
        for bits in [0, max + 512, u64::MAX] {
            let expected = format!("a filter of {bits} bits is outside the limits of 1 to {max}");
            assert_eq!(message(Params::new(layout, bits, 1)), expected);
        }
        for probes in [0, 65, u32::MAX] {
            let expected =
                format!("a filter with {probes} probes is outside the limits of 1 to 64");
            assert_eq!(message(Params::new(layout, 512, probes)), expected);
        }
        assert!(matches!(
            Params::for_bytes(layout, 1, 0),
            Err(Error::BudgetTooSmall { bytes: 0, .. })
        ));
        for too_large in [
            Params::for_bytes(layout, 1, usize::MAX),
            Params::for_bytes(layout, 1, (max / 8) as usize + 1),
            Params::for_rate(layout, usize::MAX, 0.01),
            Params::for_rate(layout, (max / 9) as usize, 0.01),
            Params::paper(usize::MAX, 0.01),
        ] {
            assert!(matches!(too_large, Err(Error::BitsOutOfRange { .. })), "{too_large:?}");
        }
    }
    assert_eq!(
        message(Params::for_bytes(Layout::Blocked, 1, 63)),
        "a budget of 63 bytes is too small: the least is 64"
    );
    for (bits, probes) in [(511, 8), (768, 8), (512, 7), (512, 32)] {
        let text = message(Params::new(Layout::Blocked, bits, probes));
        assert!(text.ends_with(&format!("not {bits} bits and {probes} probes")), "{text}");
    }
    assert_eq!(message(Seed::new(&[0; 65])), "a seed of 65 bytes is longer than the limit of 64");
    assert_eq!(
        message(digest::from_bytes(&[0; 33])),
        "33 bytes are not a whole number of 32-byte digests"
    );
}

#[test]
fn rounds_are_the_fewest_that_give_the_confidence() {
    for rate in [0.9_f64, 0.5, 0.01] {
        for (differences, confidence) in [(1, 0.6), (10, 0.999), (1_000_000, 0.9)] {
            let all_found = |rounds: u64| (1.0 - rate.powi(rounds as i32)).powi(differences);
            let rounds = rounds_needed(rate, differences as usize, confidence).unwrap();
            assert!(all_found(rounds) >= confidence && all_found(rounds - 1) < confidence);
        }
    }
    assert_eq!(rounds_needed(0.5, 0, 0.99), Ok(0));
}
