//! Allocations whose size a peer or a caller picks, which fail with [`Error::OutOfMemory`].

use alloc::alloc::{Layout, handle_alloc_error};
use alloc::vec::Vec;

use bytemuck::Zeroable;

use crate::value::error::Error;

pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>, Error> {
    bytemuck::try_zeroed_vec(len).map_err(|()| refused::<T>(len))
}

pub(crate) fn with_room<T>(len: usize) -> Result<Vec<T>, Error> {
    let mut items = Vec::new();
    reserve(&mut items, len)?;
    Ok(items)
}

pub(crate) fn copy_of<T: Copy>(items: &[T]) -> Result<Vec<T>, Error> {
    let mut copy = with_room(items.len())?;
    copy.extend_from_slice(items);
    Ok(copy)
}

pub(crate) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, Error> {
    let mut all = with_room(items.len())?;
    all.extend(items);
    Ok(all)
}

/// Makes room for exactly so many more.
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), Error> {
    items.try_reserve_exact(more).map_err(|_| refused::<T>(items.len().saturating_add(more)))
}

/// Makes room for at least so many more, and doubles it if it must grow.
#[inline]
pub(crate) fn make_room<T>(items: &mut Vec<T>, more: usize) -> Result<(), Error> {
    if items.capacity() - items.len() < more {
        reserve(items, items.len().max(more).max(8))?;
    }
    Ok(())
}

#[inline]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<(), Error> {
    make_room(items, 1).map(|()| items.push(item))
}

/// For calls that return no `Result`. They abort as a `Vec` does.
pub(crate) fn or_abort<T>(allocated: Result<T, Error>) -> T {
    allocated.unwrap_or_else(|error| match error {
        Error::OutOfMemory { bytes, .. } => {
            handle_alloc_error(Layout::array::<u8>(bytes).expect("capacity overflow"))
        }
        _ => unreachable!("only an allocation can fail here"),
    })
}

pub(crate) fn refused<T>(len: usize) -> Error {
    Error::OutOfMemory { what: "buffer", bytes: len.saturating_mul(size_of::<T>()) }
}
