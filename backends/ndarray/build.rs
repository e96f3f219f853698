//! Links the system's OpenBLAS, which provides both BLAS and LAPACK.

fn main() {
    if pkg_config::probe_library("openblas").is_err() {
        // Not an error yet: checking and documenting link nothing.
        println!(
            "cargo::warning=pkg-config found no OpenBLAS; on Debian, install libopenblas-dev and pkg-config"
        );
        println!("cargo::rustc-link-lib=openblas");
    }
}
