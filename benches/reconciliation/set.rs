//! A `LiveSet` as a set, beside the standard `HashSet` with its own hasher and with foldhash.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use distbloom::{Digest, LiveSet, Seed};

use crate::drive::live_set;
use crate::row;
use crate::support::{Contender, Times, checked, commas, median, race, random_digests, rival};

const LENS: [usize; 4] = [100, 10_000, 100_000, 1_000_000];
const JOBS: [&str; 4] = ["insert, from empty", "extend", "contains", "remove and insert"];

pub fn report() {
    let all = random_digests(1, LENS[3]);
    let columns = LENS.map(|len| measure(&all[..len]));
    println!("\nLiveSet, as a multiple of a HashSet's speed with foldhash / with SipHash:\n");
    row("elements", LENS.map(commas));
    println!("|---|{}", "--:|".repeat(LENS.len()));
    for (job, name) in JOBS.into_iter().enumerate() {
        row(
            name,
            columns
                .each_ref()
                .map(|column| format!("{:.1} / {:.1}", column[job][0], column[job][1])),
        );
    }

    let (set, keep) = (live_set(&all, &Seed::from(1)), |digest: &Digest| digest[0] < 26);
    let ratios = [(); 9].map(|()| {
        let (mut retained, mut anew, start) =
            (set.clone(), LiveSet::new(set.seed()), Instant::now());
        anew.extend(retained.iter().filter(|digest| keep(digest)));
        let (building, start) = (start.elapsed().as_secs_f64(), Instant::now());
        retained.retain(keep);
        let ratio = start.elapsed().as_secs_f64() / building;
        assert!(retained == anew);
        ratio
    });
    let ratio = median(ratios.into());
    println!(
        "\nretain of a tenth of 1,000,000 takes {ratio:.1} times as long as building those anew."
    );

    let tries = (0..).flat_map(|seed| random_digests(!seed, 1 << 16));
    let crowd =
        Vec::from_iter(tries.filter(|digest| set.id(digest) as u32 >> 24 == 0).take(100_000));
    let (base, spread) = (live_set(&all[100_000..], set.seed()), &all[..100_000]);
    let ratios = [(); 9].map(|()| {
        let [crowded, usual] = [&crowd[..], spread].map(|digests| {
            let mut set = base.clone();
            set.reserve(digests.len());
            let start = Instant::now();
            digests.iter().for_each(|digest| assert!(set.insert(digest)));
            start.elapsed().as_secs_f64()
        });
        crowded / usual
    });
    let ratio = median(ratios.into());
    println!(
        "A tenth of 1,000,000 takes {ratio:.1} times as long to insert if it is all in one leaf."
    );
}

/// Making the jobs checks them.
pub fn check() {
    let digests = random_digests(1, LENS[0]);
    drop(line_up(&digests, &digests));
}

/// For each job, our speed over foldhash's and over SipHash's.
fn measure(digests: &[Digest]) -> Vec<[f64; 2]> {
    // In another order than they were added in, which would read a live set's list in order.
    let mut shuffled = digests.to_vec();
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    let mut entrants = line_up(digests, &shuffled).map(IntoIterator::into_iter);
    let job = |_| {
        let times = race(digests.len(), &mut entrants.each_mut().map(|jobs| jobs.next().unwrap()));
        [Times::fastest(&times[1..3]).over(&times[0]), times[3].over(&times[0])]
    };
    JOBS.map(job).into()
}

fn line_up<'a>(digests: &'a [Digest], shuffled: &'a [Digest]) -> [[Contender<'a>; JOBS.len()]; 4] {
    [
        ours(digests, shuffled),
        plain::<foldhash::fast::RandomState, _>(digests, shuffled, |digest| *digest),
        plain::<foldhash::fast::RandomState, _>(digests, shuffled, words),
        plain::<RandomState, _>(digests, shuffled, |digest| *digest),
    ]
}

/// foldhash is faster on these than on bytes.
fn words(digest: &Digest) -> (u128, u128) {
    bytemuck::cast::<_, [u128; 2]>(*digest).into()
}

fn ours<'a>(digests: &'a [Digest], shuffled: &'a [Digest]) -> [Contender<'a>; JOBS.len()] {
    let seed = Seed::from(1);
    let (read, mut written) = (live_set(digests, &seed), live_set(digests, &seed));
    let insert = move |_| {
        let mut set = LiveSet::new(&seed);
        digests.iter().for_each(|digest| _ = set.insert(digest));
        set
    };
    let contains = move |_| count(shuffled, |digest| read.contains(digest));
    let rewrite =
        move |_| count(shuffled, |digest| written.remove(digest) && written.insert(digest));
    let is_all = |count| assert_eq!(count, digests.len());
    [
        checked(insert, |set| is_all(set.len())),
        checked(move |_| live_set(digests, &seed), |set| is_all(set.len())),
        checked(contains, is_all),
        checked(rewrite, is_all),
    ]
}

#[inline(always)]
fn count(digests: &[Digest], mut counts: impl FnMut(&Digest) -> bool) -> usize {
    let mut count = 0;
    for digest in digests {
        count += usize::from(counts(digest));
    }
    count
}

fn plain<'a, S: BuildHasher + Default + 'a, K: std::hash::Hash + Eq + 'a>(
    digests: &'a [Digest],
    shuffled: &'a [Digest],
    key: impl Fn(&Digest) -> K + Copy + 'a,
) -> [Contender<'a>; JOBS.len()] {
    let build = move || HashSet::<K, S>::from_iter(digests.iter().map(key));
    let (read, mut written) = (build(), build());
    let is_all = |count| assert_eq!(count, digests.len());
    [
        rival(
            #[inline(always)]
            move |_| {
                let mut set = HashSet::<K, S>::default();
                for digest in digests {
                    set.insert(key(digest));
                }
                set
            },
            |set| is_all(set.len()),
        ),
        rival(
            #[inline(always)]
            move |_| build(),
            |set| is_all(set.len()),
        ),
        rival(
            #[inline(always)]
            move |_| count(shuffled, |digest| read.contains(&key(digest))),
            is_all,
        ),
        rival(
            #[inline(always)]
            move |_| count(shuffled, |d| written.remove(&key(d)) && written.insert(key(d))),
            is_all,
        ),
    ]
}
