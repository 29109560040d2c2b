//! The `pidlc` command.

use std::process::ExitCode;

/// Training makes and frees many large tensors, which the system's allocator hands back to the kernel each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    pidlc::cli::run(std::env::args_os()).into()
}
