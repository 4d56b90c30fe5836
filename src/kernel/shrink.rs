//! Giving a `Vec`'s spare room back, which the standard library cannot do without risking an abort.

use alloc::alloc::{Layout, realloc};
use alloc::vec::Vec;
use core::mem::ManuallyDrop;

use crate::value::digest::Digest;

/// `Vec::shrink_to`, except that it keeps the room if the allocator refuses.
pub(crate) fn try_shrink_to(digests: &mut Vec<Digest>, capacity: usize) {
    let (len, capacity) = (digests.len(), capacity.max(digests.len()));
    if capacity == 0 || capacity >= digests.capacity() {
        // Freeing cannot fail.
        return digests.shrink_to(capacity);
    }
    let layout = Layout::array::<Digest>(digests.capacity()).expect("it is allocated");
    let mut old = ManuallyDrop::new(core::mem::take(digests));
    // SAFETY: a `Vec` has its block from the global allocator with this layout, and the new size is
    // smaller but not zero. The old block is used again only if it was not given up.
    *digests = unsafe {
        let block = realloc(old.as_mut_ptr().cast(), layout, capacity * size_of::<Digest>());
        match block.is_null() {
            true => ManuallyDrop::into_inner(old),
            false => Vec::from_raw_parts(block.cast(), len, capacity),
        }
    };
}
