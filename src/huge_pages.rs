//! An allocator for large searches. It is the workspace's only unsafe code.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, which on Linux also asks for huge pages under large blocks.
///
/// A search spends much of its time on misses in its table of states, and these make each cheaper.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: meshproof::HugePages = meshproof::HugePages;
/// # fn main() {}
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct HugePages;

// SAFETY: each call goes to `System` unchanged, and the advice changes no byte of a block.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { System.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(target_os = "linux")]
#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    const PAGE: usize = 2 << 20;
    if size >= 2 * PAGE && !block.is_null() {
        let skipped = block.addr().next_multiple_of(PAGE) - block.addr();
        let (start, length) = (block.wrapping_add(skipped), (size - skipped) / PAGE * PAGE);
        // SAFETY: the range lies within the block. If the advice is refused, nothing changes.
        unsafe { libc::madvise(start.cast(), length, libc::MADV_HUGEPAGE) };
    }
    block
}

#[cfg(not(target_os = "linux"))]
fn advised(block: *mut u8, _: usize) -> *mut u8 {
    block
}
