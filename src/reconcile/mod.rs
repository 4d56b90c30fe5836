//! Bringing a sync to its end. Imports `filter` and the layers below it.

pub(crate) mod checksum;
pub(crate) mod exchange;
pub(crate) mod gossip;
pub(crate) mod live;
pub(crate) mod packets;
pub(crate) mod parts;
pub(crate) mod rounds;
pub(crate) mod sketch;
