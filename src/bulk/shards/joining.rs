//! Building and scanning filters that are [`Alike`]. Their joined copy is made when the first mixed
//! piece comes, so a set in order needs none.

use alloc::vec::Vec;

use super::alike::Alike;
use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::filter::pieces::{Cutter, Dealer, Delivery, MIXED};
use crate::filter::view::View;
use crate::kernel::{self, BATCH, Joined};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::shard::Shard;
use crate::value::{memory, storage};

/// Adds to the filters all that `give` passes to its argument. Unless `loads` is empty, it counts
/// there how many digests each filter gets, repeats included.
pub(crate) fn fill(
    alike: &Alike,
    filters: &mut [Filter],
    loads: &mut [usize],
    give: impl FnOnce(&mut dyn FnMut(&[Digest])),
) -> Result<(), Error> {
    let mut cutter = Cutter::new(&filters[alike.model].header);
    let mut filling = Filling { alike, filters, loads, joined: None };
    give(&mut |digests| cutter.cut(digests, MIXED, &mut filling));
    let Some(mut joined) = filling.joined.transpose()? else { return Ok(()) };
    for (number, place) in alike.places().enumerate() {
        if let Some(place) = place {
            let lines = filters[place].parts_mut().1;
            storage::combine(lines, joined.bits_mut(number), |ours, theirs| ours | theirs);
        }
    }
    Ok(())
}

struct Filling<'a> {
    alike: &'a Alike,
    filters: &'a mut [Filter],
    loads: &'a mut [usize],
    joined: Option<Result<Joined, Error>>,
}

impl Dealer for Filling<'_> {
    fn stretch(&mut self, shard: Shard, stretch: Delivery<'_>) {
        let Some(place) = self.alike.place_of(shard) else { return };
        self.filters[place].insert_covered(stretch.feed);
        if let Some(load) = self.loads.get_mut(place) {
            *load += stretch.feed.digests.len();
        }
    }

    fn mixed(&mut self, digests: &[Digest], _: usize) {
        let join = || empty_like(self.filters[self.alike.model].view(), self.alike);
        if let Ok(joined) = self.joined.get_or_insert_with(join) {
            joined.insert(digests, self.loads);
        }
    }
}

/// Appends the index of each digest that its filter lacks to that filter's list.
pub(crate) fn scan(
    alike: &Alike,
    filters: &[FilterRef<'_>],
    set: &[Digest],
    missing: &mut [Vec<usize>],
) {
    let scanning = &mut Scanning { alike, filters, missing, joined: None };
    Cutter::new(&filters[alike.model].header).cut(set, MIXED, scanning);
}

struct Scanning<'a> {
    alike: &'a Alike,
    filters: &'a [FilterRef<'a>],
    missing: &'a mut [Vec<usize>],
    joined: Option<Joined>,
}

impl Dealer for Scanning<'_> {
    fn stretch(&mut self, shard: Shard, stretch: Delivery<'_>) {
        if let Some(place) = self.alike.place_of(shard) {
            self.filters[place].view().append_delivered(stretch, &mut self.missing[place]);
        }
    }

    fn mixed(&mut self, digests: &[Digest], first: usize) {
        let (alike, model) = (self.alike, self.filters[self.alike.model].view());
        let joined = self.joined.get_or_insert_with(|| {
            let mut joined = memory::or_abort(empty_like(model, alike));
            for (number, place) in alike.places().enumerate() {
                let bits = joined.bits_mut(number);
                match place {
                    Some(place) => bits.copy_from_slice(self.filters[place].as_bits()),
                    // A shard that did not come is full, so that it lacks nothing.
                    None => bits.fill(u8::MAX),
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
