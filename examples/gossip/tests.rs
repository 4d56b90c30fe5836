use clap::Parser;

use super::Arguments;
use crate::report::Row;
use crate::scenario::{Experiment, Method};

fn arguments(flags: &str) -> Arguments {
    Arguments::try_parse_from(["gossip"].into_iter().chain(flags.split_whitespace())).unwrap()
}

fn simulate(flags: &str) -> Vec<Row> {
    let arguments = arguments(flags);
    arguments.simulate(arguments.shape().unwrap(), |_, _| {}).unwrap()
}

#[test]
fn reproduces_the_paper() {
    let rows = simulate("");
    assert_eq!(rows.len(), 10);
    for row in rows {
        let case = (row.experiment, row.method);
        let ([least, median, most], rest) = (row.converged_by(usize::MAX), row.left_behind());
        assert_eq!(row.runs.len(), 20);
        match case {
            (Experiment::FixedSize, Method::Standard) => {
                assert_eq!(most, 0.0);
                assert!((780.0..=805.0).contains(&rest.unwrap()[1]), "{rest:?}");
            }
            (Experiment::FixedSize, Method::PairSeed) => assert!(least >= 47.0, "{least}"),
            (Experiment::LargerSet, Method::Standard) => {
                assert!((9.0..=24.0).contains(&median) && most < 50.0, "{median}, {most}");
                assert_eq!(rest.unwrap()[1], 999.0);
            }
            (Experiment::LargerSet, Method::PairSeed) | (_, Method::Nonce(_)) => {
                assert_eq!(least, 50.0, "{case:?}");
            }
        }
    }
}

#[test]
fn a_split_network_stops_at_the_cap() {
    let rows = simulate("--nodes 60 --neighbours 1 --held 5 --runs 5 --max-rounds 40");
    let runs = || rows.iter().flat_map(|row| &row.runs);
    assert_eq!(runs().map(|run| run.converged.len() - 1).max(), Some(40));
}

#[test]
fn a_bad_value_is_named() {
    for (flags, message) in [
        ("--nodes 1", "--nodes is 1, but must be from 2 to 100000"),
        ("--nodes 10", "--neighbours is 10, but must be from 1 to 9"),
        ("--elements 0", "--elements is 0, but must be from 1 to 10000000"),
        ("--held 1001", "--held is 1001, but must be from 1 to 1000"),
        ("--rate 1", "--rate 1.0: rate 1.0 must be above 0 and below 1"),
        ("--rate -0.5", "--rate -0.5: rate -0.5 must be above 0 and below 1"),
    ] {
        assert_eq!(arguments(flags).shape().err().as_deref(), Some(message));
    }
}
