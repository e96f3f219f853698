//! Files are written whole or not at all.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::{Builder, NamedTempFile, TempPath};

use crate::failure::{Failure, Result, refuse};

/// Drafts and their targets. It is shared so that Ctrl-C can remove the drafts.
static DRAFTS: Mutex<Vec<(TempPath, PathBuf)>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<(TempPath, PathBuf)>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes Ctrl-C and termination end the program quietly, with no draft left behind.
pub fn clean_up_on_interrupt() {
    // Without a handler the signal still ends the program, and the targets are still whole.
    let _ = ctrlc::set_handler(|| {
        let mut drafts = drafts();
        drafts.clear();
        std::process::exit(130);
    });
}

/// Refuses, before any work, outputs that can't be written or would replace an input or each other.
pub fn check<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>, inputs: &[&Path]) -> Result<()> {
    let mut targets = Vec::new();
    for output in outputs.into_iter().filter(|output| !is_device(output)) {
        let (target, shown) = (resolve(output).map_err(unwritable(output))?, output.display());
        if target.is_dir() {
            refuse!("{shown} is a folder; name a file to write");
        }
        if inputs
            .iter()
            .any(|input| input.is_file() && same_file::is_same_file(input, &target).unwrap_or(false))
        {
            refuse!("{shown} is also an input, and would be lost; write to another file");
        }
        if targets.contains(&target) {
            refuse!("{shown} is named for two outputs; give each its own file");
        }
        targets.push(target);
    }
    Ok(())
}

pub fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|error| unwritable(folder)(error.into()))
}

/// Files that replace their targets together, once all are written.
pub struct Outputs(());

impl Outputs {
    /// Runs `write`, and keeps what it added only if it succeeds.
    pub fn together(write: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        let written = write(&Self(()));
        let mut drafts = drafts();
        let mut ready = drafts.drain(..);
        written?;
        ready.try_for_each(|(draft, target)| {
            draft.persist(&target).map_err(|error| unwritable(&target)(error.error.into()))
        })
    }

    pub fn add(&self, path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let fill = || {
            let file = if is_device(path) {
                File::options().append(true).open(path)?
            } else {
                draft(&resolve(path)?)?
            };
            let mut out = BufWriter::new(&file);
            write(&mut out)?;
            out.flush()?;
            // Some file systems report a full disk only now.
            Ok(if is_device(path) { Ok(()) } else { file.sync_all() }?)
        };
        fill().map_err(unwritable(path))
    }

    pub fn add_text(&self, path: &Path, text: &str) -> Result<()> {
        self.add(path, |out| Ok(out.write_all(text.as_bytes())?))
    }
}

/// A new file beside `target`, with its permissions or those of any new file.
fn draft(target: &Path) -> Result<File> {
    let mut drafts = drafts();
    let draft: NamedTempFile =
        Builder::new().prefix(".kernlearn-").make_in(folder_of(target), |path| File::create_new(path))?;
    if let Ok(old) = fs::metadata(target) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    let (file, path) = draft.into_parts();
    drafts.push((path, target.into()));
    Ok(file)
}

/// Follows links, so that a link's target is replaced and not the link.
fn resolve(path: &Path) -> Result<PathBuf> {
    Ok(path.canonicalize().or_else(|_| {
        folder_of(path).canonicalize().map(|folder| folder.join(path.file_name().unwrap_or_default()))
    })?)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A pipe or a device can't be replaced, so it is written to directly.
fn is_device(path: &Path) -> bool {
    path == Path::new("/dev/stdout") || fs::metadata(path).is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
}

fn unwritable(path: &Path) -> impl Fn(Failure) -> Failure {
    move |failure| failure.within(format!("{} can't be written", path.display()))
}
