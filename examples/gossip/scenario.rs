//! The experiments: how filters are sized and seeded in each.

use distbloom::{Error, Layout, Params, Seed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Experiment {
    /// Filters are sized for all the elements there are.
    FixedSize = 1,
    /// Filters are sized for the larger of the two peers' sets.
    LargerSet = 2,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// One mapping for all, from k hashes of each element.
    Standard,
    /// A seed for each pair.
    PairSeed,
    /// A seed for each pair and round.
    Nonce(Layout),
}

pub const EXPERIMENTS: [Experiment; 2] = [Experiment::FixedSize, Experiment::LargerSet];

pub const METHODS: [Method; 5] = [
    Method::Standard,
    Method::PairSeed,
    Method::Nonce(Layout::Paper),
    Method::Nonce(Layout::Classic),
    Method::Nonce(Layout::Blocked),
];

impl Method {
    pub fn name(self) -> String {
        match self {
            Self::Standard => "standard filter".into(),
            Self::PairSeed => "pair seeds".into(),
            Self::Nonce(layout) => format!("nonces, {layout:?}"),
        }
    }

    pub fn params(self, items: usize, rate: f64) -> Result<Params, Error> {
        match self {
            Self::Standard | Self::PairSeed | Self::Nonce(Layout::Paper) => {
                Params::paper(items, rate)
            }
            Self::Nonce(layout) => Params::for_rate(layout, items, rate),
        }
    }

    pub fn seed(self, ids: [&[u8; 32]; 2], round: usize) -> Result<Seed, Error> {
        let pair = Seed::pair(ids[0], ids[1]);
        match self {
            Self::Standard => Seed::new(&[]),
            Self::PairSeed => Ok(pair),
            Self::Nonce(_) => Ok(pair.with_nonce(round as u64)),
        }
    }

    /// What Ramabaja and Avdullahu report for their network of 50 nodes.
    pub fn in_the_paper(self, experiment: Experiment) -> &'static str {
        match (experiment, self) {
            (Experiment::FixedSize, Self::Standard) => "0, median set 793",
            (Experiment::FixedSize, Self::PairSeed) => "47-50",
            (Experiment::LargerSet, Self::Standard) => "18, the rest at 999",
            (Experiment::LargerSet, Self::PairSeed) => "50",
            (_, Self::Nonce(_)) => "",
        }
    }
}
