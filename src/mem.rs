//! Memory that comes from the host and may run out.

use std::fmt;
use std::ops::{Deref, DerefMut};

use allocator_api2::alloc::Global;
pub use allocator_api2::alloc::{AllocError, Allocator};
use allocator_api2::vec::Vec;

use crate::{Error, Result};

/// Where a muxer or demuxer takes its memory. The default is Rust's global allocator.
#[derive(Clone, Copy)]
pub struct Heap(&'static (dyn Allocator + Sync));

impl Heap {
    /// Rust's global allocator.
    pub const GLOBAL: Self = Self(&Global);

    /// A heap served by `allocator`. The trait is that of the `allocator-api2` crate, and is re-exported here.
    ///
    /// ```
    /// use std::{alloc::Layout, ptr::NonNull};
    /// use nut::{AllocError, Allocator, Buf, ErrorKind, Heap};
    ///
    /// struct Exhausted;
    /// unsafe impl Allocator for Exhausted {
    ///     fn allocate(&self, _: Layout) -> Result<NonNull<[u8]>, AllocError> {
    ///         Err(AllocError)
    ///     }
    ///     unsafe fn deallocate(&self, _: NonNull<u8>, _: Layout) {}
    /// }
    ///
    /// let error = Buf::new(Heap::new(&Exhausted)).push(1).unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::OutOfMemory);
    /// ```
    pub const fn new(allocator: &'static (dyn Allocator + Sync)) -> Self {
        Self(allocator)
    }
}

impl Default for Heap {
    fn default() -> Self {
        Self::GLOBAL
    }
}

impl fmt::Debug for Heap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Heap")
    }
}

/// A growable array on a [`Heap`]. Every way to grow it can fail, and leaves it unchanged if so.
pub struct Buf<T>(Vec<T, &'static (dyn Allocator + Sync)>);

impl<T> Buf<T> {
    /// An empty array; nothing is allocated yet.
    pub const fn new(heap: Heap) -> Self {
        Self(Vec::new_in(heap.0))
    }

    /// The heap that this array lives on.
    pub fn heap(&self) -> Heap {
        Heap(*self.0.allocator())
    }

    /// An array of what `items` yields.
    pub fn collect(heap: Heap, items: impl IntoIterator<Item = T>) -> Result<Self> {
        let (mut all, mut items) = (Self::new(heap), items.into_iter());
        all.reserve_exact(items.size_hint().0)?;
        items.try_for_each(|item| all.push(item))?;
        Ok(all)
    }

    /// Makes room for `more` items, with slack for later growth.
    #[inline(always)]
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        if more <= self.0.capacity() - self.0.len() { Ok(()) } else { self.grow(more) }
    }

    #[cold]
    fn grow(&mut self, more: usize) -> Result<()> {
        self.0.try_reserve(more).map_err(|_| Error::OUT_OF_MEMORY)
    }

    /// Makes room for `more` items and no others.
    pub fn reserve_exact(&mut self, more: usize) -> Result<()> {
        self.0.try_reserve_exact(more).map_err(|_| Error::OUT_OF_MEMORY)
    }

    /// How many items fit before the next allocation.
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// Appends `item`.
    #[inline(always)]
    pub fn push(&mut self, item: T) -> Result<()> {
        self.reserve(1)?;
        self.0.push(item);
        Ok(())
    }

    /// Puts `item` at `index`, moving what follows.
    pub fn insert(&mut self, index: usize, item: T) -> Result<()> {
        self.reserve(1)?;
        self.0.insert(index, item);
        Ok(())
    }

    /// Removes the last item.
    pub fn pop(&mut self) -> Option<T> {
        self.0.pop()
    }

    /// Removes the item at `index`, moving what follows.
    pub fn remove(&mut self, index: usize) -> T {
        self.0.remove(index)
    }

    /// Removes the first `count` items.
    pub fn remove_front(&mut self, count: usize) {
        self.0.drain(..count);
    }

    /// Removes the items for which `keep` is false.
    pub fn retain(&mut self, keep: impl FnMut(&T) -> bool) {
        self.0.retain(keep);
    }

    /// Removes all but the first `len` items.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// Removes every item and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Moves the items out, leaving an empty array on the same heap.
    #[must_use]
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.heap()))
    }
}

impl<T: Copy> Buf<T> {
    /// A copy of `items`.
    pub fn copy_of(heap: Heap, items: &[T]) -> Result<Self> {
        let mut copy = Self::new(heap);
        copy.reserve_exact(items.len())?;
        copy.extend(items)?;
        Ok(copy)
    }

    /// `len` copies of `item`.
    pub fn filled(heap: Heap, len: usize, item: T) -> Result<Self> {
        let mut all = Self::new(heap);
        all.reserve_exact(len)?;
        all.resize(len, item)?;
        Ok(all)
    }

    /// Appends a copy of `items`.
    #[inline]
    pub fn extend(&mut self, items: &[T]) -> Result<()> {
        // `extend_from_slice` of allocator-api2 goes item by item, which is many times slower than these two passes.
        let (Some(&filler), start) = (items.first(), self.len()) else { return Ok(()) };
        self.resize(start + items.len(), filler)?;
        self[start..].copy_from_slice(items);
        Ok(())
    }

    /// Cuts the array to `len` items, or pads it with `item`.
    pub fn resize(&mut self, len: usize, item: T) -> Result<()> {
        self.reserve(len.saturating_sub(self.len()))?;
        self.0.resize(len, item);
        Ok(())
    }
}

impl<T> Default for Buf<T> {
    fn default() -> Self {
        Self::new(Heap::GLOBAL)
    }
}

impl<T> Deref for Buf<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Buf<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: PartialEq> PartialEq for Buf<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq> Eq for Buf<T> {}

impl<T: fmt::Debug> fmt::Debug for Buf<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
