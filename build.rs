//! How the foreign library is linked on Linux.

use std::path::PathBuf;

fn main() -> std::io::Result<()> {
    println!("cargo:rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").as_deref() != Ok("linux") {
        return Ok(());
    }
    // Handles and workers may outlive unload_foreign_library/1, so their code must stay.
    println!("cargo:rustc-cdylib-link-arg=-Wl,-z,nodelete");
    // The Prolog that loads the library provides its functions. An empty linker script in place of
    // libswipl keeps the name of any one version out of the binary.
    if std::env::var("PROFILE").as_deref() == Ok("release") {
        let folder = PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default());
        std::fs::write(folder.join("libswipl.so"), "/* empty */\n")?;
        println!("cargo:rustc-link-search=native={}", folder.display());
    }
    Ok(())
}
