//! How many rounds it takes to uncover a difference.

use libm::{ceil, expm1, log};

use crate::value::error::Error;
use crate::value::rate;

/// The rounds after which none of a difference of so many elements is still hidden, with this
/// confidence.
///
/// An element stays hidden for N rounds, each with a new seed, with the chance `rate`<sup>N</sup>.
/// If the size of the difference is unknown, the size of the set is a safe bound, and costs only
/// a few more rounds.
///
/// ```
/// assert_eq!(distbloom::rounds_needed(0.5, 1, 0.99)?, 7);
/// assert_eq!(distbloom::rounds_needed(0.01, 1_000, 0.999_9)?, 4);
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::InvalidRate`] or [`Error::InvalidConfidence`] unless that value is above 0 and
/// below 1.
pub fn rounds_needed(rate: f64, differences: usize, confidence: f64) -> Result<u64, Error> {
    rate::check(rate)?;
    if !(confidence > 0.0 && confidence < 1.0) {
        return Err(Error::InvalidConfidence { confidence });
    }
    if differences == 0 {
        return Ok(0);
    }
    // Solves (1 - rate^N)^differences = confidence.
    let hidden = -expm1(log(confidence) / differences as f64);
    Ok((ceil(log(hidden) / log(rate)) as u64).max(1))
}
