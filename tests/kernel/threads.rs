//! Threads give the reference's bits, on sets large enough to get several.

use distbloom::{Backend, Filter, FilterRef, Layout, Params, Seed};

use crate::support::random_digests;
use crate::support::reference::Reference;

#[test]
fn threads_give_the_same_bits_and_order() {
    let all = random_digests(1, 1_100_007);
    let set = &all[..800_005];
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    // The first three have room for two copies, the fourth and fifth for none, and the last for
    // one.
    for (layout, bits, probes) in [
        (Layout::Classic, 1_200_001, 1),
        (Layout::Blocked, 512 * 40_001, 8),
        (Layout::Classic, 20_000_003, 9),
        (Layout::Classic, (1 << 27) + 1, 2),
        (Layout::Blocked, 512 * 270_001, 8),
        (Layout::Paper, 70_000_027, 2),
    ] {
        let (params, seed) = (Params::new(layout, bits, probes).unwrap(), Seed::from(1));
        let bits = Reference::new(params, &seed).build(&all[..800_105]);
        let missing = FilterRef::from_bits(params, &seed, &bits).unwrap().missing(&all);
        for backend in Backend::available() {
            let mut filter =
                Filter::build(params, &seed, &all[800_005..800_105]).with_backend(backend);
            pool.install(|| filter.par_insert_all(set));
            assert!(filter.as_bits() == bits, "{params:?} on {backend:?}");
            assert!(
                pool.install(|| filter.par_missing(&all)) == missing,
                "{params:?} on {backend:?}"
            );
        }
    }
}
