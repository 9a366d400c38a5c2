//! Logarithms and exponentials in single precision, for draws, whose own error is far larger.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

const FRACTION_BITS: u32 = 23;
/// Adding this rounds to a whole number, which lands in the low bits.
const ROUND: f32 = 1.5 * (1 << FRACTION_BITS) as f32;

/// ln x, for normal x > 0.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    // Splits x into 2^exponent × a mantissa in [√½, √2).
    let shifted = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits());
    let mantissa = f32::from_bits((shifted & ((1 << FRACTION_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let z = s * s;
    ((shifted as i32) >> FRACTION_BITS) as f32 * LN_2
        + (2.0 * s + s * z * (2. / 3. + z * (2. / 5.) + z * z * (2. / 7.)))
}

/// eˣ, held between e^−80 and e^80.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    let x = if x > -80.0 { x } else { -80.0 };
    let x = if x < 80.0 { x } else { 80.0 };
    let rounded = x * LOG2_E + ROUND;
    let r = x - (rounded - ROUND) * LN_2;
    let r2 = r * r;
    let series = (1.0 + r)
        + r2 * ((0.5 + r * (1. / 6.)) + r2 * (1. / 24. + r * (1. / 120.) + r2 * (1. / 720.)));
    series * f32::from_bits(rounded.to_bits().wrapping_add(127) << FRACTION_BITS)
}

/// (eˣ − 1)/x, given `power` = eˣ.
#[inline(always)]
pub fn mean_power(x: f32, power: f32) -> f32 {
    let series = 1.0 + x * (0.5 + x * (1. / 6. + x * (1. / 24.)));
    if x.abs() < 0.1 {
        series
    } else {
        (power - 1.0) / x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agree_with_the_standard_library() {
        for step in -8000..8000 {
            let x = step as f32 * 0.009_97;
            let tolerance = 3e-7 * (1.0 + x.abs());
            assert!((exp(x) / x.exp() - 1.0).abs() < tolerance, "{x}");
            assert!((ln(x.exp()) - x).abs() < tolerance, "{x}");
        }
    }
}
