//! `--threads`.

use crate::failure::{Failure, Result};

/// Starts the pool that all work runs on, with this thread in it.
pub fn start(most: Option<usize>) -> Result<()> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    // 0 leaves the number to rayon, which heeds RAYON_NUM_THREADS.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(most.map_or(0, |most| most.min(cores())));
    // Working inside the pool spares each parallel step a hand-over between threads.
    pool.use_current_thread()
        .build_global()
        .map_err(|error| Failure::Data(format!("{error}; try --threads 1")))
}

/// OpenBLAS starts threads of its own before `main`, and only its variable can stop that.
#[cfg(all(unix, feature = "ndarray"))]
pub fn restart_without_blas_threads() -> Result<()> {
    use std::env;
    use std::os::unix::process::CommandExt;

    const VARIABLE: &str = "OPENBLAS_NUM_THREADS";
    if env::var_os(VARIABLE).is_some_and(|threads| threads == "1") {
        return Ok(());
    }
    let error = match env::current_exe() {
        Ok(program) => {
            std::process::Command::new(program).args(env::args_os().skip(1)).env(VARIABLE, "1").exec()
        }
        Err(error) => error,
    };
    Err(Failure::Data(format!("the threads of OpenBLAS can't be capped: {error}; set {VARIABLE}=1")))
}
