//! Whole-system tests, which run the real binary. They form one program because links are slow.

mod support;

mod answers;
mod cases;
mod charge;
mod commands;
mod live;
mod memory;
mod network;
mod released;
mod solve;
mod study;
mod verify;
