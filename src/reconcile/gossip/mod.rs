//! Syncing any difference in messages that each stand alone.
//!
//! A round opens with a packet. If that does not peel, [`gap`] estimates what each side lacks. A
//! small difference then gets finer [`tables`], and for a large one [`pull`] chooses [`filters`]
//! over the same ranges of ids. [`reply`] decides which, for a set that it reaches through
//! [`elements::Elements`].

pub(crate) mod calls;
mod elements;
mod filters;
mod gap;
mod live;
pub(crate) mod lookup;
mod message;
mod pull;
mod random;
mod reply;
mod tables;
