//! Four doubles that go through the same arithmetic, as one vector.

use std::ops::{Add, Div, Mul, Sub};

use crate::simd::math::ln;

pub const LANES: usize = 4;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Vector(pub [f64; LANES]);

impl Vector {
    #[inline(always)]
    pub fn all(number: f64) -> Self {
        Self([number; LANES])
    }

    /// self × factor + term, rounded once at every SIMD level.
    #[inline(always)]
    pub fn mul_add(mut self, factor: Self, term: Self) -> Self {
        for lane in 0..LANES {
            self.0[lane] = self.0[lane].mul_add(factor.0[lane], term.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        let [a, b, c, d] = self.0;
        Self([ln(a), ln(b), ln(c), ln(d)])
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Vector {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
                Self([a.$method(e), b.$method(f), c.$method(g), d.$method(h)])
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);
