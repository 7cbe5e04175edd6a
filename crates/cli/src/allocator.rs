//! Ends the command with exit code 2, and not with an abort, where the system refuses memory.
//!
//! Estimates refuse large work first. This is for what they cannot know, such as a file's contents.
#![expect(unsafe_code, reason = "an allocator is unsafe to implement")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};

const BAD_INPUT: i32 = 2;

pub(crate) struct ExitWhenFull;

// SAFETY: every call goes to the system's allocator unchanged, and a failure does not unwind.
unsafe impl GlobalAlloc for ExitWhenFull {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline(always)]
fn granted(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() { give_up(size) } else { block }
}

/// It allocates nothing. The lock keeps other threads from saying the same.
#[cold]
fn give_up(size: usize) -> ! {
    let mut log = io::stderr().lock();
    let _ = writeln!(log, "error: not enough memory: the system refused {size} more bytes");
    std::process::exit(BAD_INPUT)
}
