//! The same calls give the same messages: in every run, on every backend and CPU, and with or
//! without `std`. They are not format, so a change of gossip's choices changes the values here.

use distbloom::{Backend, Gossip, digest};

use crate::support::star::Star;

#[test]
fn a_sync_repeats() {
    let all = Vec::from_iter((0..60_000_u32).map(|number| digest::xxh3(&number.to_le_bytes())));
    for backend in Backend::available() {
        // A small cap draws only some of a range's elements, and the index decides which.
        let gossip = Gossip::new(300).unwrap().with_backend(backend);
        let settings = [gossip, gossip.with_offers()];
        let mut star = Star { settings, loss: 10, ..Star::new([&all[..20_000], &all[9_000..]], 1) };
        star.converge(100);
        let [first, second] = star.sets.each_ref().map(|set| set.as_slice().as_flattened());
        let order = digest::sha256(&[first, second].concat());
        let figures =
            (star.cost.rounds, star.cost.bytes, u64::from_le_bytes(order.as_chunks().0[0]));
        assert_eq!(figures, (13, 1_339_575, 9_337_331_588_812_742_909), "{backend:?}");
    }
}
