//! The `equipoise` command.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::ExitWhenFull = allocator::ExitWhenFull;

fn main() -> std::process::ExitCode {
    equipoise::run_command_line(std::env::args_os().collect(), None)
}
