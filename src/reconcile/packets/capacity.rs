//! How many differing ids a packet's table holds.
//!
//! That is a matter of chance. The largest table, which is a leaf's, has 48 cells in each part:
//!
//! | differing ids | it peels | and so |
//! |--:|---|---|
//! | 86 | nearly always | each of several packets is aimed at this: [`mean_held`] |
//! | 110 | 99 times in 100 | bare packets give up beyond this in each leaf: [`LEAF_HOLDS`] |
//! | 139 | half of the time | gossip changes to filters beyond this: [`half_held`] |
//!
//! A packet of many leaves has their counts too, so in 1,232 bytes its table holds about 100.

/// With more differing elements than this in each leaf, many would not peel at any cap.
pub(crate) const LEAF_HOLDS: u64 = 110;

/// The size of difference to aim at in each of several packets. It leaves room for an uneven share,
/// and for all of them to peel.
pub(crate) fn mean_held(part_len: usize) -> usize {
    // A line through what was measured, with a floor for the smallest tables.
    (21 * part_len).saturating_sub(140).max(7 * part_len) / 10
}

/// The inverse.
pub(crate) fn part_len_holding(mean: usize) -> usize {
    (10 * mean + 140).div_ceil(21)
}

/// The size of difference at which half of the tables fail: 0.725 ids for each cell.
pub(crate) fn half_held(part_len: usize) -> u64 {
    part_len as u64 * 29 / 10
}

/// About the least difference that overfills a table: three ids for every four cells.
pub(crate) fn overfull_from(part_len: usize) -> u64 {
    3 * part_len as u64
}

/// About the least that leaves no cell empty.
pub(crate) fn flooded_from(part_len: usize) -> u64 {
    2 * overfull_from(part_len)
}
