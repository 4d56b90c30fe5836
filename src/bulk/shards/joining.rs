//! Building and scanning filters that are [`Alike`]. Their joined copy is made when the first mixed
//! piece comes, so a set in order needs none.

use alloc::vec::Vec;

use super::alike::Alike;
use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::filter::pieces::{Dealer, Delivery, MIXED};
use crate::filter::view::View;
use crate::kernel::{self, BATCH, Feed, Joined};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::shard::Shard;
use crate::value::{memory, storage};

pub(in crate::bulk) struct Filling<'a> {
    alike: &'a Alike,
    filters: &'a mut [Filter],
    /// How many digests each filter has got, repeats included. Empty if that is not wanted.
    loads: &'a mut [usize],
    joined: Option<Result<Joined, Error>>,
}

impl<'a> Filling<'a> {
    pub(in crate::bulk) fn new(
        alike: &'a Alike,
        filters: &'a mut [Filter],
        loads: &'a mut [usize],
    ) -> Self {
        Self { alike, filters, loads, joined: None }
    }

    /// Adds the joined copy to the filters.
    pub(in crate::bulk) fn finish(self) -> Result<(), Error> {
        let Some(mut joined) = self.joined.transpose()? else { return Ok(()) };
        for (number, place) in self.alike.places().enumerate() {
            if let Some(place) = place {
                let lines = self.filters[place].parts_mut().1;
                storage::combine(lines, joined.bits_mut(number), |ours, theirs| ours | theirs);
            }
        }
        Ok(())
    }
}

impl Dealer for Filling<'_> {
    fn stretch(&mut self, shard: Shard, feed: Feed<'_>, _: usize) {
        let Some(place) = self.alike.place_of(shard) else { return };
        self.filters[place].insert_covered(feed);
        if let Some(load) = self.loads.get_mut(place) {
            *load += feed.digests.len();
        }
    }

    fn mixed(&mut self, digests: &[Digest], _: usize) {
        let join = || empty_like(self.filters[self.alike.model].view(), self.alike);
        if let Ok(joined) = self.joined.get_or_insert_with(join) {
            joined.insert(digests, self.loads);
        }
    }
}

/// It appends the index of each digest that its filter lacks to that filter's list.
pub(in crate::bulk) struct Scanning<'a> {
    alike: &'a Alike,
    filters: &'a [FilterRef<'a>],
    missing: &'a mut [Vec<usize>],
    joined: Option<Joined>,
}

impl<'a> Scanning<'a> {
    pub(in crate::bulk) fn new(
        alike: &'a Alike,
        filters: &'a [FilterRef<'a>],
        missing: &'a mut [Vec<usize>],
    ) -> Self {
        Self { alike, filters, missing, joined: None }
    }
}

impl Dealer for Scanning<'_> {
    fn stretch(&mut self, shard: Shard, feed: Feed<'_>, first: usize) {
        if let Some(place) = self.alike.place_of(shard) {
            self.filters[place]
                .view()
                .append_delivered(Delivery::Stretch { feed, first }, &mut self.missing[place]);
        }
    }

    fn mixed(&mut self, digests: &[Digest], first: usize) {
        let (alike, model) = (self.alike, self.filters[self.alike.model].view());
        let joined = self.joined.get_or_insert_with(|| {
            let mut joined = memory::or_abort(empty_like(model, alike));
            for (number, place) in alike.places().enumerate() {
                match place {
                    Some(place) => {
                        joined.bits_mut(number).copy_from_slice(self.filters[place].as_bits())
                    }
                    // A shard that did not come is full, so that it lacks nothing.
                    None => joined.bits_mut(number).fill(u8::MAX),
                }
            }
            joined
        });
        let masks = &mut [0; MIXED / BATCH][..digests.len().div_ceil(BATCH)];
        joined.find_absent(digests, masks);
        let prefix_bits = model.header.shard.prefix_bits();
        for index in kernel::indices(masks) {
            if let Some(place) = alike.place_of(Shard::around(&digests[index], prefix_bits)) {
                self.missing[place].push(first + index);
            }
        }
    }
}

fn empty_like(model: View<'_>, alike: &Alike) -> Result<Joined, Error> {
    let (backend, prefix_bits) = (model.header.backend, model.header.shard.prefix_bits());
    Joined::new(backend, model.mapping(), prefix_bits, alike.places().len())
}
