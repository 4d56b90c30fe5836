//! The manual. Start with [how it works](how_it_works), which defines the terms.
//!
//! Its pages are those of the `docs` folder, and it holds no code.

macro_rules! pages {
    ($($page:ident),*) => {$(
        // `build.rs` has made its links those of rustdoc.
        #[doc = include_str!(concat!(env!("OUT_DIR"), "/", stringify!($page), ".md"))]
        pub mod $page {}
    )*};
}

pages!(
    accuracy,
    choosing,
    contributing,
    format,
    gossip,
    how_it_works,
    paper,
    performance,
    security
);
