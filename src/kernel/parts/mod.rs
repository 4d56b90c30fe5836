//! What the loops are made of: their input, their mixer, their schedules and their output.

pub(super) mod batches;
pub(super) mod draws;
pub(super) mod pipeline;
pub(super) mod run;
pub(super) mod stages;
pub(super) mod starts;
