//! `Params::for_rate` gives the very shapes of a plain search, which peers on every release share.

use distbloom::{Layout, Params};

use crate::support::LAYOUTS;
use crate::support::search::shape_for_rate;

fn check(layout: Layout, items: usize, rate: f64) -> Option<Params> {
    let expected = shape_for_rate(layout, items, rate)?;
    assert_eq!(Params::for_rate(layout, items, rate), Ok(expected), "{items} at {rate:e}");
    Some(expected)
}

/// An estimate that is further off than it claims shows first where the answer changes: at a
/// shape's own rate, and just below it.
fn check_edges(cases: usize, lowest_rate: f64) {
    let (mut rng, mut checked) = (fastrand::Rng::with_seed(1), 0);
    for case in 0..cases {
        let layout = LAYOUTS[case % LAYOUTS.len()];
        let items = 1e9_f64.powf(rng.f64().powi(2)) as usize;
        let Some(shape) = check(layout, items, lowest_rate.powf(rng.f64().powi(2))) else {
            continue;
        };
        let edge = shape.rate(items);
        for rate in [edge, edge.next_down()].into_iter().filter(|&rate| rate >= lowest_rate) {
            checked += usize::from(check(layout, items, rate).is_some());
        }
    }
    assert!(checked > cases, "{checked}");
}

#[test]
fn common_rates_at_every_small_size() {
    for layout in LAYOUTS {
        for rate in [0.5, 0.1, 0.01, 1e-3] {
            (0..2_100).for_each(|items| assert!(check(layout, items, rate).is_some()));
        }
    }
}

#[test]
fn rates_where_the_answer_changes() {
    check_edges(9_000, 1e-7);
    check_edges(600, 0.5_f64.powi(64));
}

#[test]
#[ignore = "takes minutes"]
fn long_rates_where_the_answer_changes() {
    check_edges(3_000_000, 1e-7);
    check_edges(300_000, 0.5_f64.powi(64));
}
