//! Operators for the vectors that `pulp` picks at run time.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use pulp::Simd;

/// Agents' slices are padded to a multiple of this, the widest vector in use.
pub(crate) const WIDTH: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd>(pub(crate) S, pub(crate) S::f64s);

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    #[inline(always)]
    pub(crate) fn below(self, other: Self) -> S::m64s {
        self.0.less_than_f64s(self.1, other.1)
    }

    #[inline(always)]
    pub(crate) fn inside(self, lower: Self, upper: Self) -> S::m64s {
        self.0.and_m64s(lower.below(self), self.below(upper))
    }

    /// `self` where the mask holds, `other` elsewhere.
    #[inline(always)]
    pub(crate) fn or_else(self, mask: S::m64s, other: Self) -> Self {
        Self(self.0, self.0.select_f64s(mask, self.1, other.1))
    }

    /// `self` where the mask holds, zero elsewhere.
    #[inline(always)]
    pub(crate) fn only(self, mask: S::m64s) -> Self {
        self.or_else(mask, Self::splat(self.0, 0.0))
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    #[inline(always)]
    pub(crate) fn least(self) -> f64 {
        self.0.reduce_min_f64s(self.1)
    }
}

/// The first `len` numbers as vectors. Slices cut to one length index without bounds checks.
#[inline(always)]
pub(crate) fn vectors<S: Simd>(values: &[f64], len: usize) -> &[S::f64s] {
    S::as_simd_f64s(&values[..len]).0
}

#[inline(always)]
pub(crate) fn vectors_mut<S: Simd>(values: &mut [f64], len: usize) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(&mut values[..len]).0
}
