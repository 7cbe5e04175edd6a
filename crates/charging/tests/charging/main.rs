//! Tests of the library on small invented files. They form one program because links are slow.

mod support;

mod answers;
mod any_input;
mod exports;
mod limits;
mod power;
mod series;
mod series_layouts;
mod sessions;
mod stays;
mod time;
mod typed;
mod warnings;
