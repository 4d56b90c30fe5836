//! `Sketch` against set subtraction, and against damage and slips.

use distbloom::{Backend, Digest, Seed, Sketch};

use crate::support::exchange::{check_sketch, sets, sharing_an_id};
use crate::support::random_digests;
use crate::support::reference_ids::Ids;

#[test]
fn a_sketch_is_exact_or_says_that_it_is_too_small() {
    let mut decoded = 0;
    for seed in 0..1_500 {
        let [a, b] = sets(seed, 600);
        decoded += usize::from(check_sketch(
            [0, 5, 80, 200][seed as usize % 4],
            &Seed::from(seed),
            &a,
            &b,
        ));
    }
    assert!((500..1_200).contains(&decoded), "{decoded}");
    assert!(check_sketch(1, &Seed::from(1), &[[0; 32]; 999], &[[[0; 32], [1; 32]]; 99].concat()));
}

#[test]
fn a_sketch_decodes_what_it_is_sized_for() {
    assert_eq!(Sketch::new(80, &Seed::from(1)).unwrap().to_bytes().len(), 1_216);
    for (differences, trials) in
        [(1, 2_000), (3, 2_000), (10, 4_000), (30, 4_000), (80, 4_000), (1_000, 300), (20_000, 10)]
    {
        let all = random_digests(1, differences + 20);
        let decodes = |seed: &u64| {
            let only_a = *seed as usize % (differences + 1);
            let sketch =
                Sketch::build(differences, &Seed::from(*seed), &all[..only_a + 20]).unwrap();
            sketch.missing(&all[only_a..]) == Some(Vec::from_iter(20..all.len() - only_a))
        };
        let decoded = (0..trials).filter(decodes).count() as u64;
        assert!(decoded * 100 >= trials * 99, "{decoded} of {trials} at {differences}");
    }
}

#[test]
fn two_digests_with_one_id_do_not_pass_unseen() {
    let seed = Seed::from(1);
    let [x, y] = sharing_an_id(&seed);
    for common in [0, 10, 500].map(|len| random_digests(1, len)) {
        let with = |more: &[Digest]| [&common[..], more].concat();
        for (a, b) in [(&[x][..], &[y][..]), (&[x], &[x, y]), (&[x], &[y, [1; 32]])] {
            assert!(!check_sketch(10, &seed, &with(a), &with(b)));
        }
        let [a, b] = [x, y].map(|digest| Sketch::build(10, &seed, &with(&[digest])).unwrap());
        assert_eq!(a.difference(&b), Ok(None));
    }
}

#[test]
fn a_difference_needs_one_seed_and_size_and_room() {
    let set = random_digests(1, 200);
    let sketch =
        |differences, seed, len| Sketch::build(differences, &Seed::from(seed), &set[..len]);
    let refusal =
        |other: Sketch| sketch(10, 1, 0).unwrap().difference(&other).unwrap_err().to_string();
    assert_eq!(refusal(sketch(10, 257, 0).unwrap()), "the seeds differ at byte 1");
    assert_eq!(refusal(sketch(80, 1, 0).unwrap()), "the sketches' sizes differ: 44 and 148 cells");
    assert_eq!(sketch(10, 1, 0).unwrap().difference(&sketch(10, 1, 200).unwrap()), Ok(None));
}

/// The table in the docs of `Sketch::insert`.
#[test]
fn a_slip_does_what_the_docs_say() {
    let (set, seed) = (random_digests(1, 100), Seed::from(1));
    let (x, with_x, without_x) = (&set[0], &set[..], &set[1..]);

    let mut twice = Sketch::build(10, &seed, with_x).unwrap();
    twice.insert(x);
    assert_eq!([twice.missing(with_x), twice.missing(without_x)], [Some(vec![]), None]);
    let wrong = twice.difference(&Sketch::build(10, &seed, with_x).unwrap()).unwrap().unwrap();
    assert_eq!(wrong.ours(), [twice.id(x)]);
    twice.remove(x);
    assert_eq!(twice.missing(with_x), Some(vec![]));

    let mut minus_once = Sketch::build(10, &seed, without_x).unwrap();
    minus_once.remove(x);
    assert_eq!([minus_once.missing(with_x), minus_once.missing(without_x)], [None, None]);
    minus_once.insert(x);
    assert_eq!(minus_once.missing(with_x), Some(vec![0]));
}

/// Where a sketch is barely large enough, the order of peeling decides.
#[test]
fn peeling_succeeds_just_where_the_format_says() {
    let (set, mut decoded) = (random_digests(1, 140), 0);
    for number in 0..20_000 {
        let (seed, sized_for) = (Seed::from(number), [0, 10, 80][number as usize % 3]);
        let (a, b) = set[..sized_for + 14 + sized_for / 4].split_at(number as usize % 14);
        let (ids, sketch) = (Ids::new(&seed), |set| Sketch::build(sized_for, &seed, set).unwrap());
        let mut table = ids.table(sized_for, a);
        b.iter().for_each(|digest| table.count(ids.id(digest, 63), -1));
        let expected = table.clone().peel().or_else(|| table.sweep()).map(|signs| {
            [1, -1].map(|side| Vec::from_iter(signs.keys().copied().filter(|id| signs[id] == side)))
        });
        for backend in Backend::available() {
            let found = sketch(a).with_backend(backend).difference(&sketch(b)).unwrap();
            let found = found.map(|ids| [ids.ours().to_vec(), ids.theirs().to_vec()]);
            assert_eq!(found, expected, "{number} on {backend:?}");
        }
        decoded += usize::from(expected.is_some());
    }
    assert!((4_000..16_000).contains(&decoded), "{decoded}");
}

/// Several strips in a part, and a last batch that ends early.
#[test]
fn every_backend_peels_a_large_sketch() {
    let all = random_digests(1, 2_000);
    for differences in [200, 333, 1_999] {
        let (a, b) = all[..differences].split_at(differences / 3);
        assert!(check_sketch(differences, &Seed::from(1), a, b));
    }
}
