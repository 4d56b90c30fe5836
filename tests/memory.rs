//! What the calls allocate. The limit is global, so this runs without the threaded test harness.

mod support;

use std::alloc::System;

use cap::Cap;
use distbloom::{Error, Filter, FilterRef, Layout, Params, Seed};
use support::{LAYOUTS, random_digests};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// Runs `code` with only so many more bytes to allocate. An infallible allocation past that aborts.
fn within<T>(bytes: usize, code: impl FnOnce() -> T) -> T {
    ALLOCATOR.set_limit(ALLOCATOR.allocated() + bytes).unwrap();
    let result = code();
    ALLOCATOR.set_limit(usize::MAX).unwrap();
    result
}

fn main() {
    let checks: [(&str, fn()); _] = [
        ("a sync loop allocates nothing", a_sync_loop_allocates_nothing),
        ("a packet bounds the memory used", a_packet_bounds_the_memory_used),
        ("short memory is an error", short_memory_is_an_error),
        ("large sets need little beyond the filter", large_sets_need_little_beyond_the_filter),
    ];
    for (name, check) in checks {
        check();
        println!("{name}: ok");
    }
}

fn a_sync_loop_allocates_nothing() {
    let all = random_digests(1, 10_000);
    for layout in LAYOUTS {
        let mut filter =
            Filter::new(Params::for_rate(layout, 9_000, 0.01).unwrap(), &Seed::from(0));
        let (mut packet, mut missing) = (filter.to_bytes(), Vec::with_capacity(1_000));
        within(0, || {
            for round in 0..3 {
                filter.refill(&Seed::from(round), &all[..8_000]);
                filter.extend(&all[8_000..9_000]);
                packet.clear();
                filter.write_to(&mut packet);
                let view = FilterRef::from_bytes(&packet).unwrap();
                view.missing_into(&all, &mut missing);
                assert!(
                    missing.len() > 950 && view.missing_by(&all, |d| **d).count() == missing.len()
                );
            }
        });
    }
}

fn a_packet_bounds_the_memory_used() {
    let mut packet =
        Filter::new(Params::new(Layout::Classic, 8_000, 1).unwrap(), &Seed::from(0)).to_bytes();
    assert!(within(packet.len() + 128, || Filter::from_bytes(&packet)).is_ok());
    packet[10] = 1;
    assert!(matches!(within(0, || Filter::from_bytes(&packet)), Err(Error::Truncated { .. })));
}

fn short_memory_is_an_error() {
    let params = Params::new(Layout::Classic, 8_000_000, 1).unwrap();
    let packet = Filter::try_new(params, &Seed::from(0)).unwrap().to_bytes();
    for result in
        within(1_000, || [Filter::try_new(params, &Seed::from(0)), Filter::from_bytes(&packet)])
    {
        assert_eq!(result.unwrap_err().to_string(), "no memory for a filter of 1000000 bytes");
    }
}

fn large_sets_need_little_beyond_the_filter() {
    let set = random_digests(1, 2_000_000);
    #[cfg(feature = "rayon")]
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for (layout, rate) in [(Layout::Classic, 0.1), (Layout::Classic, 1e-4), (Layout::Blocked, 1e-4)]
    {
        let mut filter =
            Filter::new(Params::for_rate(layout, set.len(), rate).unwrap(), &Seed::from(0));
        #[cfg(feature = "rayon")]
        within(2_000_000, || {
            pool.install(|| filter.par_insert_all(&set));
            assert!(pool.install(|| filter.par_missing(&set)).is_empty());
        });
        within(0, || filter.insert_all(&set));
        assert!(within(0, || filter.missing(&set)).is_empty());
        let views = [FilterRef::from(&filter); 10];
        assert!(within(2_000_000, || distbloom::missing_many(&views, &set)).concat().is_empty());
    }
}
