//! Series whose values, units or days are spread over the file, and the hints about them.

mod case;

mod columns;
mod gaps;
mod tariffs;
mod times;
mod units;
