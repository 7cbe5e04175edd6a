//! `equipoise completions`

use std::process::ExitCode;

use crate::failure::Failure;
use crate::output;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Example:
  equipoise completions bash > ~/.local/share/bash-completion/completions/equipoise")]
pub(crate) struct Args {
    /// The shell that will load the script
    shell: clap_complete::Shell,
}

pub(crate) fn run(args: Args, mut command: clap::Command) -> Result<ExitCode, Failure> {
    // The generator panics if its writer fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "equipoise", &mut script);
    output::print(|out| out.write_all(&script))?;
    Ok(ExitCode::SUCCESS)
}
