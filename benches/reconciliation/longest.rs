//! The longest calls on a live set of a million, which a caller may hold a lock around.

use std::time::{Duration, Instant};

use distbloom::{Digest, LiveSet, Seed};

use crate::drive::live_set;
use crate::row;
use crate::star::Star;
use crate::support::{commas, median, random_digests, rounded};

const LEN: usize = 1_000_000;

pub fn report() {
    let all = random_digests(1, LEN + LEN / 8);
    let set = live_set(&all[..LEN], &Seed::from(1));
    println!("\nOne call on a set of {}, as medians:\n\n| | ms |\n|---|--:|", commas(LEN));
    let measure = |name: &str, call: &dyn Fn(LiveSet) -> Duration| {
        let times = [(); 9].map(|()| call(set.clone()).as_secs_f64() * 1e3);
        row(name, [rounded(median(times.into()))]);
    };
    measure("the longest `answer` of a round that needs filters", &|set| {
        let peer = live_set(&all[LEN / 8..], set.seed());
        let mut star = Star::of([set, peer], 1);
        star.round();
        star.cost.longest_call
    });
    measure("an `insert` that grows the set", &|mut set| {
        set.shrink_to_fit();
        let times = all[LEN..][..100].iter().map(|digest| time(|| assert!(set.insert(digest))));
        times.max().unwrap()
    });
    measure("`reseed`", &|mut set| time(|| set.reseed(&Seed::from(2))));
    for count in [500, 50_000, 500_000] {
        let is_kept = |place: &usize| !place.is_multiple_of(LEN / count);
        measure(&format!("dropping {} with `retain_with`", commas(count)), &|mut set| {
            let mut values = Vec::from_iter(0..LEN);
            time(|| set.retain_with(&mut values, |_, place| is_kept(place)).unwrap())
        });
        measure("the same with `index_of`, `remove` and `swap_remove`", &|mut set| {
            let mut values = Vec::from_iter(0..LEN);
            let dropped: Vec<Digest> = all[..LEN].iter().step_by(LEN / count).copied().collect();
            time(|| {
                for digest in &dropped {
                    values.swap_remove(set.index_of(digest).unwrap());
                    set.remove(digest);
                }
            })
        });
    }
}

fn time(call: impl FnOnce()) -> Duration {
    let start = Instant::now();
    call();
    start.elapsed()
}
