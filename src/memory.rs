//! The crate's allocator: the system's, less the cost of touching fresh pages.
//!
//! A page fault takes several times as long as filling the page, and system allocators hand large
//! blocks straight back. So some freed blocks are kept for the next call, and the largest ask for
//! huge pages, as NumPy's do. There is no lock, which a forked child could inherit closed.

use std::alloc::{GlobalAlloc, Layout, System};
use std::iter::repeat_with;
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

/// Blocks of up to 2^LARGEST bytes are kept if they have more than 2^SMALLEST.
const SMALLEST: u32 = 15;
const LARGEST: u32 = 24;
/// Sizes are rounded up to one of this many in each doubling.
const STEPS: usize = 4;
const CLASSES: usize = (LARGEST - SMALLEST) as usize * STEPS;
const MOST_KEPT: usize = 64 << 20;
const ALIGN: usize = 16;

#[global_allocator]
static ALLOCATOR: Recycler = Recycler;
static SPARE: [[AtomicPtr<u8>; 32]; CLASSES] =
    [const { [const { AtomicPtr::new(null_mut()) }; _] }; _];
static KEPT: AtomicUsize = AtomicUsize::new(0);
/// Counts through the classes, which give up a block in turn when the room is full.
static EVICTED: AtomicUsize = AtomicUsize::new(0);

struct Recycler;

/// Blocks of one size.
#[derive(Clone, Copy)]
struct Class(usize);

impl Class {
    fn of(layout: Layout) -> Option<Self> {
        let last = layout.size().wrapping_sub(1);
        if !(1 << SMALLEST..1 << LARGEST).contains(&last) || layout.align() > ALIGN {
            return None;
        }
        let step = (last >> (last.ilog2() - STEPS.ilog2())) - STEPS;
        Some(Self((last.ilog2() - SMALLEST) as usize * STEPS + step))
    }

    fn layout(self) -> Layout {
        let step = (1 << SMALLEST << (self.0 / STEPS)) / STEPS;
        // SAFETY: the alignment is a power of two, and the size is at most 2^LARGEST.
        unsafe { Layout::from_size_align_unchecked(step * (STEPS + self.0 % STEPS + 1), ALIGN) }
    }

    fn take(self) -> Option<*mut u8> {
        let full = SPARE[self.0]
            .iter()
            .filter(|slot| !slot.load(Relaxed).is_null());
        let block = full
            .map(|slot| slot.swap(null_mut(), AcqRel))
            .find(|block| !block.is_null())?;
        KEPT.fetch_sub(self.layout().size(), Relaxed);
        Some(block)
    }

    /// Whether `block` found a slot.
    fn keep(self, block: *mut u8) -> bool {
        let size = self.layout().size();
        if KEPT.fetch_add(size, Relaxed) + size > MOST_KEPT {
            // Sizes that are no longer asked for must not hold the room for ever.
            let next = || Self(EVICTED.fetch_add(1, Relaxed) % CLASSES);
            let in_turn = repeat_with(next).take(32 * CLASSES);
            in_turn
                .take_while(|_| KEPT.load(Relaxed) > MOST_KEPT)
                .for_each(Self::release);
        }
        let fill = |slot: &AtomicPtr<u8>| slot.compare_exchange(null_mut(), block, AcqRel, Relaxed);
        let is_kept = SPARE[self.0].iter().any(|slot| fill(slot).is_ok());
        KEPT.fetch_sub(if is_kept { 0 } else { size }, Relaxed);
        is_kept
    }

    fn release(self) {
        if let Some(block) = self.take() {
            // SAFETY: a spare block came from `System` with its class's layout, and has no owner.
            unsafe { System.dealloc(block, self.layout()) };
        }
    }
}

// SAFETY: each block comes from `System`, with the layout asked for or with that of its class,
// which is no smaller and no less aligned. A layout always has the same class, so a block goes back
// as it came. A swap gives each spare block to one caller.
unsafe impl GlobalAlloc for Recycler {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let class = Class::of(layout);
        class.and_then(Class::take).unwrap_or_else(|| {
            let layout = class.map_or(layout, Class::layout);
            // SAFETY: the caller promises a size above 0, and a class only raises it.
            with_huge_pages(unsafe { System.alloc(layout) }, layout.size())
        })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let class = Class::of(layout);
        if let Some(block) = class.and_then(Class::take) {
            // SAFETY: a block of this class has at least this many bytes.
            unsafe { block.write_bytes(0, layout.size()) };
            return block;
        }
        let layout = class.map_or(layout, Class::layout);
        // SAFETY: as in `alloc`.
        with_huge_pages(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let class = Class::of(layout);
        if !class.is_some_and(|class| class.keep(block)) {
            // SAFETY: `System` gave the block with this layout.
            unsafe { System.dealloc(block, class.map_or(layout, Class::layout)) };
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the new size is valid at this alignment.
        let wanted = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        if Class::of(layout).or(Class::of(wanted)).is_none() {
            // SAFETY: `System` gave the block with this very layout.
            return unsafe { System.realloc(block, layout, size) };
        }
        // SAFETY: the two blocks are distinct, and both have the bytes that are copied.
        unsafe {
            let moved = self.alloc(wanted);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn with_huge_pages(block: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size >= 4 << 20 && !block.is_null() {
        const LARGEST_PAGE: usize = 1 << 16;
        let skipped = block.addr().wrapping_neg() % LARGEST_PAGE;
        let length = (size - skipped) / LARGEST_PAGE * LARGEST_PAGE;
        // SAFETY: the pages lie within the block, and this advice never changes their contents.
        unsafe { libc::madvise(block.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
    block
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_is_the_least_that_holds_a_size() {
        for class in (0..CLASSES).map(Class) {
            let of = |size| Class::of(Layout::array::<u8>(size).unwrap()).map(|class| class.0);
            let size = class.layout().size();
            assert_eq!(of(size), Some(class.0));
            assert_eq!(
                of(size + 1),
                Some(class.0 + 1).filter(|&next| next < CLASSES)
            );
        }
    }

    #[test]
    fn recycled_blocks_keep_their_contents_and_their_bound() {
        let churn = |seed: u8| {
            for step in 1..200 {
                let mut block = vec![0u8; step * 40_000];
                assert!(block.iter().step_by(999).all(|&byte| byte == 0));
                block.fill(seed);
                block.resize(3 * block.len(), seed);
                assert!(block.iter().step_by(999).all(|&byte| byte == seed));
            }
        };
        std::thread::scope(|scope| (1..4).for_each(|seed| drop(scope.spawn(move || churn(seed)))));
        assert!(KEPT.load(Relaxed) <= MOST_KEPT);
    }
}
