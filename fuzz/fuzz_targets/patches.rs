//! Changes to honest bytes, under a checksum that is still right.

use crate::support::reference_packets::seal;

/// Where bytes are written over the honest ones.
pub type Patches<'a> = Vec<(u32, &'a [u8])>;

pub fn forge<const CHECKSUM: usize>(mut bytes: Vec<u8>, patches: &Patches<'_>) -> Vec<u8> {
    for &(at, patch) in patches {
        let at = at as usize % bytes.len();
        bytes[at..].iter_mut().zip(patch).for_each(|(byte, new)| *byte = *new);
    }
    seal::<CHECKSUM>(&mut bytes);
    bytes
}
