//! The `meshproof` command.

fn main() -> std::process::ExitCode {
    meshproof::Registry::built_in().main()
}
