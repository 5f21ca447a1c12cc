//! The `hemowave` command.

fn main() -> std::process::ExitCode {
    hemowave::main()
}
