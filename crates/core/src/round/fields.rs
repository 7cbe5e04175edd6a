//! Names for the numbers of a message.
//!
//! On the wire, parameters and figures are plain lists, so that reports add up with no knowledge of
//! the method. One declaration gives both sides their order.

/// A fixed run of numbers at the start of a list. The list's length must have been checked.
pub(crate) trait Fields: Copy {
    const LEN: usize;

    fn unpack(numbers: &[f64]) -> Self;

    fn add_to(self, sums: &mut [f64]);

    fn pack(self) -> Vec<f64> {
        // Unlike zero, minus zero leaves every number as it is.
        let mut numbers = vec![-0.0; Self::LEN];
        self.add_to(&mut numbers);
        numbers
    }

    /// These fields, and then a list of any length.
    fn pack_with(self, list: &[f64]) -> Vec<f64> {
        [&self.pack(), list].concat()
    }

    fn unpack_with(numbers: &[f64]) -> (Self, &[f64]) {
        (Self::unpack(numbers), &numbers[Self::LEN..])
    }
}

impl Fields for f64 {
    const LEN: usize = 1;

    fn unpack(numbers: &[f64]) -> Self {
        numbers[0]
    }

    #[inline]
    fn add_to(self, sums: &mut [f64]) {
        sums[0] += self;
    }
}

impl Fields for bool {
    const LEN: usize = 1;

    fn unpack(numbers: &[f64]) -> Self {
        numbers[0] != 0.0
    }

    fn add_to(self, sums: &mut [f64]) {
        sums[0] += f64::from(self);
    }
}

/// Defines structs whose fields travel in the order written. That order is part of the protocol.
macro_rules! fields {
    ($($(#[$doc:meta])* $visibility:vis struct $name:ident {
        $($(#[$meta:meta])* $field:ident: $type:ty,)*
    })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        $visibility struct $name {
            $($(#[$meta])* $visibility $field: $type,)*
        }

        impl $crate::round::Fields for $name {
            const LEN: usize = 0 $(+ <$type as $crate::round::Fields>::LEN)*;

            fn unpack(mut numbers: &[f64]) -> Self {
                let mut next = |len| numbers.split_off(..len).expect("the length was checked");
                Self { $($field: <$type>::unpack(next(<$type>::LEN)),)* }
            }

            #[inline]
            fn add_to(self, mut sums: &mut [f64]) {
                let mut next = |len| sums.split_off_mut(..len).expect("the length was checked");
                $(self.$field.add_to(next(<$type>::LEN));)*
            }
        }
    )*};
}
pub(crate) use fields;
