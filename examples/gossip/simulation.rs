//! One run of one experiment.
//!
//! Nodes take turns. A node sends each neighbour a filter of its current set, and adds the reply
//! before it turns to the next neighbour.

use std::time::{Duration, Instant};

use distbloom::{Digest, Error, Filter, FilterRef, Params, Seed, digest};

use crate::network::Network;
use crate::scenario::{Experiment, Method};

/// An encoded filter's bytes beside its seed and its bits.
const HEADER_BYTES: u64 = 16;

#[derive(Clone, Copy)]
pub struct Rules {
    pub experiment: Experiment,
    pub method: Method,
    pub rate: f64,
    pub max_rounds: usize,
}

#[derive(Default)]
pub struct Outcome {
    /// The nodes that hold everything: at the start, and after each round.
    pub converged: Vec<usize>,
    /// The final set sizes of the other nodes.
    pub left_behind: Vec<usize>,
    pub bytes: u64,
    pub filter_time: Duration,
}

pub fn run(network: &Network, rules: Rules) -> Result<Outcome, Error> {
    let Rules { experiment, method, rate, max_rounds } = rules;
    let (mut held, mut outcome) = (network.held.clone(), Outcome::default());
    let mut hashing = Hashing {
        digests: &network.digests,
        rehash: method == Method::Standard,
        tables: Vec::new(),
    };
    let mut shapes = vec![None; network.digests.len() + 1];
    let mut changed = true;

    for round in 0.. {
        outcome.left_behind =
            held.iter().map(|set| set.len()).filter(|&len| len < network.union_len).collect();
        outcome.converged.push(held.len() - outcome.left_behind.len());
        let stuck = !changed && !matches!(method, Method::Nonce(_));
        if outcome.left_behind.is_empty() || stuck || round == max_rounds {
            break;
        }
        changed = false;

        for (node, neighbours) in network.links.iter().enumerate() {
            let mut asker = Asker { elements: held[node].list(), last: None };
            for &other in neighbours {
                let items = match experiment {
                    Experiment::FixedSize => network.digests.len(),
                    Experiment::LargerSet => held[node].len().max(held[other].len()),
                };
                let params = shapes[items].map_or_else(|| method.params(items, rate), Ok)?;
                shapes[items] = Some(params);
                let seed = method.seed([&network.ids[node], &network.ids[other]], round)?;
                outcome.bytes +=
                    HEADER_BYTES + seed.as_bytes().len() as u64 + params.bits().div_ceil(8);

                // A filter never lacks its own elements. So scanning only the others gives the
                // same reply, and with no others there is nothing to compute.
                let candidates = held[other].not_in(&held[node]);
                if candidates.is_empty() {
                    continue;
                }
                let start = Instant::now();
                let (params, tables) = hashing.prepare(params)?;
                let reply = answer(&asker.ask(params, &seed, tables)?, &candidates, tables)?;
                outcome.filter_time += start.elapsed();

                outcome.bytes += (size_of::<Digest>() * reply.len()) as u64;
                changed |= !reply.is_empty();
                reply.iter().for_each(|&element| held[node].insert(element));
                asker.elements.extend(reply);
            }
        }
    }
    Ok(outcome)
}

/// Tables from an element's number to what is inserted for it.
///
/// The standard filter has k of them, one for each hash of the element, and probes once with
/// each. Its mapping never changes, so it hashes an element only once in a run.
struct Hashing<'a> {
    digests: &'a [Digest],
    rehash: bool,
    tables: Vec<Vec<Digest>>,
}

impl Hashing<'_> {
    fn prepare(&mut self, params: Params) -> Result<(Params, &[Vec<Digest>]), Error> {
        let count = if self.rehash { params.probes() } else { 1 };
        for probe in self.tables.len() as u8..count as u8 {
            let hash = |digest: &Digest| match self.rehash {
                true => digest::sha512_256(&[&digest[..], &[probe]].concat()),
                false => *digest,
            };
            self.tables.push(self.digests.iter().map(hash).collect());
        }
        let params = Params::new(params.layout(), params.bits(), params.probes() / count)?;
        Ok((params, &self.tables[..count as usize]))
    }
}

/// The node whose turn it is.
struct Asker {
    elements: Vec<usize>,
    /// Its last filter, the tables that it used, and how many of the elements it holds.
    last: Option<(Filter, usize, usize)>,
}

impl Asker {
    /// Tops up the last filter if the mapping is the same, and otherwise builds a new one.
    fn ask(
        &mut self,
        params: Params,
        seed: &Seed,
        tables: &[Vec<Digest>],
    ) -> Result<Vec<u8>, Error> {
        let (mut filter, known) = match self.last.take() {
            Some((last, used, known))
                if (last.params(), last.seed(), used) == (params, seed, tables.len()) =>
            {
                (last, known)
            }
            _ => (Filter::try_new(params, seed)?, 0),
        };
        for table in tables {
            filter.extend(self.elements[known..].iter().map(|&element| &table[element]));
        }
        Ok(self.last.insert((filter, tables.len(), self.elements.len())).0.to_bytes())
    }
}

fn answer(
    encoded: &[u8],
    candidates: &[usize],
    tables: &[Vec<Digest>],
) -> Result<Vec<usize>, Error> {
    let filter = FilterRef::from_bytes(encoded)?;
    let lacking =
        tables.iter().flat_map(|table| filter.missing_by(candidates, |&&element| table[element]));
    let mut reply: Vec<usize> = lacking.copied().collect();
    reply.sort();
    reply.dedup();
    Ok(reply)
}
