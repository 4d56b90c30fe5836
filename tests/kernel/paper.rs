//! `Layout::Paper`: agreement with the authors' library, the exact modulo, and the trap.

use std::{env, fs};

use distbloom::{Backend, Digest, Filter, Layout, Params, Seed, digest};
use serde_json::json;

use crate::support::reference::Reference;
use crate::support::{hex, json_lines, large_turn, named_digests, random_digests, skipped, unhex};

/// Set `DISTBLOOM_PAPER_VECTORS` to check another file of the same form.
#[test]
fn matches_the_authors_library() {
    let other =
        env::var_os("DISTBLOOM_PAPER_VECTORS").map(|path| fs::read_to_string(path).unwrap());
    let absent = named_digests(digest::sha512_256, "absent", 1_000);
    for line in json_lines(other.as_deref().unwrap_or(include_str!("../data/paper.jsonl"))) {
        let number = |key| line[key].as_u64().unwrap();
        let params = Params::paper(number("n") as usize, line["fpr"].as_f64().unwrap()).unwrap();
        assert_eq!((params.bits(), params.probes().into()), (number("m"), number("k")));

        let seed = Seed::new(&unhex(line["seed_hex"].as_str().unwrap())).unwrap();
        let set = named_digests(digest::sha512_256, "element", number("inserted"));
        let reference = Reference::new(params, &seed);
        let first: Vec<_> = set.iter().take(3).map(|digest| reference.positions(digest)).collect();
        assert_eq!(json!(first), line["first_indices"]);

        for backend in Backend::available() {
            let mut filter = Filter::new(params, &seed).with_backend(backend);
            filter.insert_all(&set);
            let case = format!("{params:?} on {backend:?}");

            assert_eq!(1_000 - filter.missing(&absent).len() as u64, number("hits_of_1000_absent"));

            assert_eq!((filter.fill() * params.bits() as f64).round(), number("ones") as f64);
            assert_eq!(hex(&digest::sha256(filter.as_bits())), line["bits_sha256"], "{case}");
        }
    }
}

#[test]
fn the_modulo_is_exact_at_the_edges() {
    check_modulo(near_powers(1..=24).chain([641, 95_851, (1 << 30) - 35, (1 << 30) + 1]));
}

#[test]
fn the_modulo_is_exact_at_the_largest_sizes() {
    check_modulo(near_powers(25..=36).chain([3 << 29, (1 << 32) - 5, (1 << 32) + 15]));
}

fn near_powers(exponents: impl Iterator<Item = u32>) -> impl Iterator<Item = u64> {
    exponents.flat_map(|j| [(1 << j) - 1, 1 << j, (1 << j) + 1])
}

fn check_modulo(sizes: impl Iterator<Item = u64>) {
    let seed = Seed::from(1);
    let hash = digest::sha512_256(&[seed.as_bytes(), &[0]].concat());
    let hash = u64::from_be_bytes(hash[..8].try_into().unwrap());
    let _turn = large_turn();
    'sizes: for m in sizes.filter(|&m| m <= Params::MAX_BITS) {
        let multiples = [0, 1, 2, (1 << 32) / m, (1 << 32) / m + 1, (1 << 63) / m, u64::MAX / m];
        let centres =
            multiples.map(|times| times * m).into_iter().chain([1 << 32, 1 << 63, !0 << 32]);
        let values =
            centres.flat_map(|x| [x.wrapping_sub(2), x.wrapping_sub(1), x, x.wrapping_add(1)]);
        let params = Params::new(Layout::Paper, m, 1).unwrap();

        // One value at a time, or a wrong bit could hide behind another value's.
        for (value, backend) in
            values.flat_map(|x| Backend::available().into_iter().map(move |b| (x, b)))
        {
            let batch: [Digest; 16] = [digest::pad(&(value ^ hash).to_be_bytes()); _];
            let Ok(filter) = Filter::try_new(params, &seed) else {
                skipped(format_args!("the modulo of {m}: no memory"));
                continue 'sizes;
            };
            let mut filter = filter.with_backend(backend);
            filter.insert_all(&batch);
            let position = value % m;
            let byte = filter.as_bits()[(position / 8) as usize];
            assert_eq!(byte, 1 << (position % 8), "{value} % {m} on {backend:?}");
            assert!(filter.missing(&batch).is_empty() && filter.contains(&batch[0]));
        }
    }
}

#[test]
fn a_power_of_two_hides_elements_under_every_nonce_unless_mixed() {
    let (set, absent) = (random_digests(1, 1_419), random_digests(2, 1_000));
    let still_hidden = |params| {
        let mut hidden = absent.clone();
        for nonce in 0..100 {
            let filter = Filter::build(params, &Seed::from(7).with_nonce(nonce), &set);
            hidden.retain(|digest| filter.contains(digest));
        }
        hidden.len()
    };
    let trapped = Params::paper(set.len(), 0.5).unwrap();
    assert_eq!(trapped.bits(), 2_048);
    // Every digest that shares its low 11 bits with a member: half of them.
    assert!((450..550).contains(&still_hidden(trapped)), "{}", still_hidden(trapped));

    assert_eq!(still_hidden(Params::new(Layout::Classic, 2_048, 2).unwrap()), 0);
    assert_eq!(still_hidden(Params::new(Layout::Blocked, 2_048, 2).unwrap()), 0);
    assert_eq!(still_hidden(Params::for_rate(Layout::Paper, set.len(), 0.5).unwrap()), 0);
}

#[test]
fn our_sizing_steers_clear_of_the_trap() {
    let by_rate = (10..3_000).map(|items| Params::for_rate(Layout::Paper, items, 0.5));
    let by_bytes = (2..600).map(|bytes| Params::for_bytes(Layout::Paper, 100, bytes));
    for m in by_rate.chain(by_bytes).map(|params| params.unwrap().bits()) {
        assert!(m % 2 == 1, "{m}");
    }
}
