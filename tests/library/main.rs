//! The tests that need neither other targets nor an allocator of their own, in folders like those
//! of `src`. They are one program, so that what they share is compiled once.

#[path = "../support/mod.rs"]
mod support;

mod value {
    mod shapes;
    mod sizing;
}

mod mapping {
    mod accuracy;
}

mod filter {
    mod algebra;
}

mod bulk {
    mod many;
    mod shards;
}

mod reconcile {
    mod exact;
    mod gossip;
    mod live;
    mod offers;
    mod packets;
    mod sketch;
}

mod examples {
    mod asking;
    #[cfg(unix)]
    mod reconcile;
}
