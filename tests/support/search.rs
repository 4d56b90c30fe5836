//! Sizing by rate as a plain search over the exact formula: the oracle for `Params::for_rate`.

use distbloom::{Layout, Params};

/// `None` if the answer, or a shape on the way to it, is beyond the limits.
pub fn shape_for_rate(layout: Layout, items: usize, rate: f64) -> Option<Params> {
    let allowed = |probes: &u32| Params::new(layout, 512, *probes).is_ok();
    let ideal = (-libm::log2(rate)).ceil() as u32;
    let start = (ideal..=64).find(allowed).or_else(|| (1..ideal).rfind(allowed))?;
    let mut best = fewest_bits(layout, start, items, rate)?;
    for probes in (1..start).rev().filter(allowed) {
        match fewest_bits(layout, probes, items, rate) {
            Some(shape) if shape.bits() <= best.bits() => best = shape,
            _ => break,
        }
    }
    Some(best)
}

fn fewest_bits(layout: Layout, probes: u32, items: usize, rate: f64) -> Option<Params> {
    let step = if layout == Layout::Blocked { 512 } else { 1 };
    let meets = |steps: u64| {
        let shape = Params::new(layout, steps.saturating_mul(step), probes);
        shape.map_or(true, |shape| shape.rate(items) <= rate)
    };
    let textbook = -(items as f64) * f64::from(probes)
        / libm::log1p(-libm::pow(rate, 1.0 / f64::from(probes)));
    let start = (textbook.min(1e15) as u64 / step).max(1);
    let (mut low, mut high) = (start, start);
    while !meets(high) {
        (low, high) = (high + 1, 2 * high - start + 1);
    }
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if meets(middle) { (low, middle) } else { (middle + 1, high) };
    }
    Params::new(layout, (high * step) | u64::from(layout == Layout::Paper), probes).ok()
}
