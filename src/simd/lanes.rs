//! A few numbers that go through the same arithmetic, as one vector.

use std::ops::{Add, Div, Index, Mul, Sub};

#[derive(Clone, Copy, Default)]
pub struct Lanes(pub [f32; Lanes::COUNT]);

impl Lanes {
    pub const COUNT: usize = 4;

    #[inline(always)]
    pub fn map(self, function: impl Fn(f32) -> f32) -> Self {
        self.zip(
            self,
            #[inline(always)]
            |lane, _| function(lane),
        )
    }

    /// The larger in each lane, or `floor` where this is NaN.
    #[inline(always)]
    pub fn at_least(self, floor: impl Into<Self>) -> Self {
        self.zip(floor.into(), |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    fn zip(mut self, other: Self, function: impl Fn(f32, f32) -> f32) -> Self {
        for (lane, other) in self.0.iter_mut().zip(other.0) {
            *lane = function(*lane, other);
        }
        self
    }
}

impl From<f32> for Lanes {
    #[inline(always)]
    fn from(number: f32) -> Self {
        Self([number; Self::COUNT])
    }
}

impl Index<usize> for Lanes {
    type Output = f32;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f32 {
        &self.0[lane]
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident),*) => {$(
        impl<Other: Into<Self>> $operator<Other> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                self.zip(other.into(), f32::$method)
            }
        }

        impl $operator<Lanes> for f32 {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::from(self).$method(other)
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);
