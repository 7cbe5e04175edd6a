//! Compiles the protocol with protox, so that nobody needs `protoc`. After a change to it, run
//!
//! ```sh
//! cargo run --manifest-path proto/generator/Cargo.toml
//! ```
//!
//! This writes `crates/net/generated`, or the directory that an argument names.

use std::path::{Path, PathBuf};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let committed = repository.join("crates/net/generated");
    let out = std::env::args_os().nth(1).map_or(committed, PathBuf::from);

    let mut compiler = protox::Compiler::new([repository.join("proto")])?;
    compiler.include_source_info(true).open_file("equipoise/v1/equipoise.proto")?;
    std::fs::write(out.join("descriptors.bin"), compiler.encode_file_descriptor_set())?;
    tonic_prost_build::configure()
        .build_transport(false)
        .out_dir(out)
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
