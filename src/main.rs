//! The `meshproof` command.

#[global_allocator]
static ALLOCATOR: meshproof::HugePages = meshproof::HugePages;

fn main() -> std::process::ExitCode {
    meshproof::Registry::built_in().main()
}
