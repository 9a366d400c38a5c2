//! The instruction set, chosen at run time.

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
mod lanes;
pub mod math;
mod registers;
pub mod single;

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};

pub use lanes::Lanes;
pub use registers::Registers;

/// An instruction set. Only [`level`] tells whether this processor has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Portable,
    Avx2,
    Avx512,
}

const LEVELS: [Level; 3] = [Level::Portable, Level::Avx2, Level::Avx512];
const UNSET: u8 = u8::MAX;
static CHOSEN: AtomicU8 = AtomicU8::new(UNSET);
/// Whether AVX-512 lowers this processor's clock, for about a millisecond after its last use.
static SLOWS_DOWN: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_BRIEF: Cell<bool> = const { Cell::new(false) };
}

impl Level {
    pub fn name(self) -> &'static str {
        ["portable", "avx2", "avx512"][self as usize]
    }

    fn is_supported(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("fma") && has!("bmi1") && has!("popcnt");
            match self {
                Self::Portable => true,
                Self::Avx2 => avx2,
                Self::Avx512 => {
                    avx2 && has!("avx512f")
                        && has!("avx512dq")
                        && has!("avx512vl")
                        && has!("avx512bw")
                }
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        {
            self == Self::Portable
        }
    }
}

/// The levels that this processor has, slowest first.
pub fn supported() -> impl Iterator<Item = Level> {
    LEVELS.into_iter().filter(|level| level.is_supported())
}

/// The level in use, which this processor always has.
#[inline]
pub fn level() -> Level {
    match LEVELS.get(usize::from(CHOSEN.load(Ordering::Relaxed))) {
        Some(Level::Avx512) if SLOWS_DOWN.load(Ordering::Relaxed) && IS_BRIEF.get() => Level::Avx2,
        Some(&level) => level,
        None => {
            limit(Level::Avx512);
            // Skylake and Cascade Lake are the processors with AVX-512 that lack this feature.
            #[cfg(target_arch = "x86_64")]
            SLOWS_DOWN.store(!is_x86_feature_detected!("avx512vbmi2"), Ordering::Relaxed);
            level()
        }
    }
}

/// Uses the best supported level up to `highest` for all work from now on, as tests need.
pub fn limit(highest: Level) {
    let best = supported().filter(|&level| level <= highest).last();
    CHOSEN.store(best.unwrap_or(Level::Portable) as u8, Ordering::Relaxed);
    SLOWS_DOWN.store(false, Ordering::Relaxed);
}

/// Runs microseconds of work without AVX-512, if that would slow the clock for what follows.
pub fn briefly<R>(work: impl FnOnce() -> R) -> R {
    let outer = IS_BRIEF.replace(true);
    let result = work();
    IS_BRIEF.set(outer);
    result
}

/// The first expression, given the [`Registers`] of the level in use; the second if it has none.
macro_rules! with_registers {
    ($simd:ident => $with:expr, $without:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = if let Some($simd) = $crate::simd::avx512::Avx512::in_use() {
            $with
        } else if let Some($simd) = $crate::simd::avx2::Avx2::in_use() {
            $with
        } else {
            $without
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = $without;
        result
    }};
}
pub(crate) use with_registers;

/// Runs `kernel` compiled for the level in use.
///
/// Mark the closure and all it calls `#[inline(always)]`, or they are compiled for the
/// portable level only. Rust never fuses or reorders float operations, so a kernel gives the
/// same bits at every level, and a sum vectorises only if it is written in lanes, as [`sum_by`].
#[inline(always)]
pub fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    with_registers!(simd => simd.run(kernel), kernel())
}

/// Hints that `values` will be read soon, where the processor takes such hints.
#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    for offset in (0..size_of_val(values) + 63).step_by(64) {
        prefetch_line(values.as_ptr().wrapping_byte_add(offset));
    }
}

/// The same for the cache line at any address.
#[inline(always)]
pub fn prefetch_line<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a hint reads nothing, whatever its address.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

pub const LANES: usize = 8;

/// Adds up lanes in a fixed order.
#[inline(always)]
pub fn total(lanes: [f64; LANES]) -> f64 {
    let [a, b, c, d, e, f, g, h] = lanes;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// Σ term(aᵢ, bᵢ) over the shorter slice, in lanes so that it vectorises under [`dispatch`].
#[inline(always)]
pub fn sum_by(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<LANES>(), b[..len].as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b));
    // Seeing the tree of `total`, the compiler would split the loop above into 128-bit vectors.
    rest.fold(total(std::hint::black_box(lanes)), |sum, term| sum + term)
}

/// How many of `values` pass `test`.
pub fn count(values: &[f64], test: impl Fn(f64) -> bool) -> usize {
    dispatch(
        #[inline(always)]
        || values.iter().map(|&value| usize::from(test(value))).sum(),
    )
}

/// Σ aᵢ·bᵢ over the shorter slice.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    dispatch(
        #[inline(always)]
        || sum_by(a, b, |a, b| a * b),
    )
}
