//! The `patchtree` command.

fn main() -> std::process::ExitCode {
    patchtree_cli::run(std::env::args_os())
}
