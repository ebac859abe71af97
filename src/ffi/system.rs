//! What we need of the C library: the sizes of the machine, inherited files, and an allocator that does not abort.

use crate::control::is_worker;
use std::alloc::{GlobalAlloc, Layout, System};
use std::fs::File;
use std::os::fd::{FromRawFd, RawFd};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// The physical memory in bytes.
pub fn physical_memory() -> Option<usize> {
    // SAFETY: sysconf takes any name.
    let read = |name| usize::try_from(unsafe { libc::sysconf(name) }).ok();
    read(libc::_SC_PHYS_PAGES)?.checked_mul(read(libc::_SC_PAGESIZE)?)
}

/// The limits that `ulimit -v` and `ulimit -d` set, in bytes.
pub fn resource_limits() -> [Option<usize>; 2] {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a live structure.
        let is_known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
        let is_set = is_known && limit.rlim_cur != libc::RLIM_INFINITY;
        usize::try_from(limit.rlim_cur).ok().filter(|_| is_set)
    })
}

/// The file that this process was handed as `descriptor`. Its own children do not inherit it.
pub fn inherited_file(descriptor: RawFd) -> std::io::Result<File> {
    // SAFETY: fcntl takes any number. If it succeeds, the descriptor is open, and nothing else in
    // this process knows of it.
    match unsafe { libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC) } {
        -1 => Err(std::io::Error::last_os_error()),
        _ => Ok(unsafe { File::from_raw_fd(descriptor) }),
    }
}

/// How many allocations have been refused so far. A query that sees this grow is out of memory.
pub fn refusals() -> usize {
    REFUSALS.load(Ordering::Relaxed)
}

static REFUSALS: AtomicUsize = AtomicUsize::new(0);

/// Rust aborts the process when an allocation fails. A worker waits instead, so that its query can
/// end with an error, and it ends itself once there is memory again. The limits keep this rare.
struct Patient;

#[global_allocator]
static ALLOCATOR: Patient = Patient;

#[inline]
fn patiently(size: usize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let mut block = allocate();
    if block.is_null() && is_worker() {
        REFUSALS.fetch_add(1, Ordering::Relaxed);
        while block.is_null() {
            std::thread::sleep(Duration::from_millis(200));
            block = allocate();
        }
    }
    if size >= HUGE && !block.is_null() {
        prefer_huge_pages(block, size);
    }
    block
}

/// Touching a fresh table costs more than computing it, unless its pages are large.
const HUGE: usize = 4 << 20;

#[cfg(target_os = "linux")]
fn prefer_huge_pages(block: *mut u8, size: usize) {
    const PAGE: usize = 1 << 16;
    let skipped = block.align_offset(PAGE);
    // SAFETY: the range lies within the block, and this advice changes no contents.
    unsafe {
        libc::madvise(
            block.add(skipped).cast(),
            (size - skipped) / PAGE * PAGE,
            libc::MADV_HUGEPAGE,
        )
    };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: *mut u8, _: usize) {}

// SAFETY: every call is passed on unchanged, and a failed one changes nothing.
unsafe impl GlobalAlloc for Patient {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        patiently(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        patiently(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        patiently(0, || unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
