//! What the loops are made of: their input, their mixer, their schedule and their output.

pub(super) mod draws;
pub(super) mod pipeline;
pub(super) mod run;
pub(super) mod target;
