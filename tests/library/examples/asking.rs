//! The `udp` example's asking, rule by rule.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use crate::support::asking::{Asking, Limits};

const LIMITS: Limits = Limits {
    deadline: Duration::from_secs(1),
    in_all: 150,
    each_peer: 100,
    refusal: Duration::from_secs(60),
};

/// The ids that a peer is asked for, if it offers these in that second.
fn ask(asking: &mut Asking<char>, peer: char, ids: Range<u64>, second: u64) -> Vec<u64> {
    let mut offered = Vec::from_iter(ids);
    asking.choose(peer, &mut offered, Duration::from_secs(second));
    offered
}

#[test]
fn limits_hold_and_a_body_or_a_deadline_frees_its_place() {
    let asking = &mut Asking::new(LIMITS);
    let [first, second] = ['a', 'b'].map(|peer| ask(asking, peer, 0..1_000, 0));
    assert_eq!([first.len(), second.len(), ask(asking, 'c', 0..1_000, 0).len()], [100, 50, 0]);
    assert!(first.iter().all(|id| !second.contains(id)));
    first[..7].iter().for_each(|&id| asking.arrived(id));
    assert_eq!(ask(asking, 'a', 1_000..2_000, 0).len(), 7);
    assert!(asking.is_busy(Duration::ZERO) && !asking.is_busy(LIMITS.deadline));
    assert_eq!(ask(asking, 'c', 0..1_000, 1).len(), 100);
}

#[test]
fn a_repeated_id_or_body_takes_one_place() {
    let (asking, mut offered) = (&mut Asking::new(LIMITS), vec![5, 5, 5]);
    asking.choose('a', &mut offered, Duration::ZERO);
    assert_eq!(offered, [5]);
    [5, 5, 6].into_iter().for_each(|id| asking.arrived(id));
    assert_eq!(ask(asking, 'a', 0..1_000, 0).len(), 100);
}

#[test]
fn a_refused_id_is_forgotten_in_time() {
    let asking = &mut Asking::new(LIMITS);
    asking.refuse(1, Duration::ZERO);
    assert_eq!(ask(asking, 'a', 1..2, 59), [0; 0]);
    assert_eq!(ask(asking, 'a', 1..2, 60), [1]);

    let asking = &mut Asking::new(Limits { refusal: Duration::MAX, ..LIMITS });
    asking.refuse(1, Duration::from_secs(1));
    assert_eq!(ask(asking, 'a', 1..2, u32::MAX.into()), [0; 0]);
}

#[test]
fn an_only_peer_is_asked_for_every_id_in_turn_however_it_fails() {
    let asking = &mut Asking::new(LIMITS);
    let asked = (0..10).flat_map(|second| ask(asking, 'a', 0..1_000, second));
    assert_eq!(BTreeSet::from_iter(asked).len(), 1_000);
}

#[test]
fn a_burst_follows_how_many_of_its_peers_offers_are_taken_up() {
    let asking = &mut Asking::new(LIMITS);
    for second in 0..100 {
        let first = 10_000 * second;
        ask(asking, 'a', first..first + 100, second).iter().for_each(|&id| asking.arrived(id));
        ask(asking, 'b', first..first + 9_000, second).iter().for_each(|&id| asking.arrived(id));
    }
    assert_eq!(['a', 'b'].map(|peer| asking.burst(peer)), [256, 8]);
    // A backlog brings it down within one round.
    ask(asking, 'a', 0..52_000, 100);
    assert_eq!(asking.burst('a'), 8);
    // Refused ids would fill a link as well as any others.
    let asking = &mut Asking::new(Limits { each_peer: 2_000, ..LIMITS });
    (0..9_000).for_each(|id| asking.refuse(id, Duration::ZERO));
    ask(asking, 'a', 0..9_000, 0);
    assert_eq!(asking.burst('a'), 8);

    let first_burst = |each_peer| Asking::new(Limits { each_peer, ..LIMITS }).burst('a');
    assert_eq!([1, 2_000, usize::MAX].map(first_burst), [8, 30, 256]);
}

#[test]
fn a_late_body_earns_credit_for_a_pause_and_only_for_the_last_peer_asked() {
    for (second, is_asked_again, due) in [(4, false, 50), (5, false, 1), (4, true, 1)] {
        let asking = &mut Asking::new(LIMITS);
        ask(asking, 'l', 0..1, 0);
        // The other peer has no debt, and has made an offer lately.
        let id = u64::from(!is_asked_again);
        assert_eq!(ask(asking, 'g', id..id + 1, second), [id]);
        asking.arrived(0);
        assert_eq!(ask(asking, 'l', 100..150, second).len(), due);
    }
}

#[test]
fn a_failing_peer_gives_way_and_gets_another_chance() {
    let asking = &mut Asking::new(LIMITS);
    let asked_of_it = Vec::from_iter((0..40).map(|second| {
        let ids = || 1_000 * second..1_000 * second + 50;
        let of_good = ask(asking, 'g', ids().end..ids().end + 50, second);
        let of_bad = ask(asking, 'b', ids(), second);
        // It recovers after 20 seconds.
        of_good
            .iter()
            .chain(of_bad.iter().filter(|_| second >= 20))
            .for_each(|&id| asking.arrived(id));
        of_bad.len()
    }));
    assert_eq!(asked_of_it[..9], [50, 0, 0, 0, 1, 0, 0, 0, 1]);
    assert_eq!(asked_of_it[21..], [50; 19]);
}
