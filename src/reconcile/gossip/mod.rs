//! Syncing any difference in messages that each stand alone.
//!
//! A round opens with a packet. If that does not peel, [`gap`] estimates what each side lacks. A
//! small difference then gets finer [`tables`], and for a large one [`pull`] chooses the ranges of
//! [`filters`]. [`reply`] decides which, for a set that it reads through [`elements`].
//!
//! Each file imports only those in the groups before its own.

pub(crate) mod answer;
pub(crate) mod lookup;
mod message;
mod random;

mod elements;
mod gap;
mod settings;

mod pull;
mod tables;

mod filters;

mod reply;

pub(crate) mod calls;
