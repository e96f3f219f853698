//! Files are written whole or not at all, and otherwise as the shell's `>` would.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use same_file::Handle;
use tempfile::{Builder, TempPath};

use crate::failure::{Failure, Result, refuse};

/// Drafts and their targets. It is shared so that Ctrl-C can remove the drafts.
static DRAFTS: Mutex<Vec<(TempPath, PathBuf)>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<(TempPath, PathBuf)>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the program quietly, with no draft left behind.
pub(super) fn abandon() -> ! {
    let mut drafts = drafts();
    drafts.clear();
    std::process::exit(130);
}

/// Refuses, before any work, outputs that can't be written or would replace an input or each other.
pub fn check<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>, inputs: &[&Path]) -> Result<()> {
    let mut targets = Vec::new();
    for output in outputs {
        let shown = output.display();
        if inputs.iter().any(|input| {
            input.is_file() && output.is_file() && same_file::is_same_file(input, output).unwrap_or(false)
        }) {
            refuse!("{shown} is also an input, and would be lost; write to another file");
        }
        let Target::File(target) = Target::of(output).map_err(unwritable(output))? else { continue };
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

enum Target {
    Stdout,
    Stderr,
    /// A pipe, a device or an inherited descriptor, which can't be replaced.
    Stream,
    /// With all links followed.
    File(PathBuf),
}

impl Target {
    fn of(path: &Path) -> Result<Self> {
        const MOST_LINKS: usize = 40;
        let text = path.to_string_lossy();
        if path.is_dir() || text.ends_with(std::path::is_separator) || text.ends_with("/.") {
            refuse!("it is a folder; name a file to write");
        }
        // Opening a pipe to compare it would wait for its other end.
        let is_stream = |stream: io::Result<Handle>| {
            path.is_file() && Handle::from_path(path).is_ok_and(|own| stream.is_ok_and(|it| it == own))
        };
        match path.to_str() {
            Some("/dev/stdout" | "/dev/fd/1") => return Ok(Self::Stdout),
            Some("/dev/stderr" | "/dev/fd/2") => return Ok(Self::Stderr),
            _ if is_stream(Handle::stdout()) => return Ok(Self::Stdout),
            _ if is_stream(Handle::stderr()) => return Ok(Self::Stderr),
            _ if path.starts_with("/dev/fd")
                || path.starts_with("/proc")
                || path.exists() && !path.is_file() =>
            {
                return Ok(Self::Stream);
            }
            _ if path.exists() => drop(File::options().write(true).open(path)?),
            _ => {}
        }
        // A link is written through, even if its target isn't there yet.
        let mut target = path.to_path_buf();
        for _ in 0..MOST_LINKS {
            let folder = folder_of(&target).canonicalize()?;
            match target.read_link() {
                Ok(next) => target = folder.join(next),
                Err(_) => return Ok(Self::File(folder.join(target.file_name().unwrap_or_default()))),
            }
        }
        refuse!("its links lead in a circle; name another file")
    }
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
            put_in_place(draft, &target).map_err(|error| unwritable(&target)(error.into()))
        })
    }

    /// A reader that stops early is no fault, and the other outputs are still written.
    pub fn add(&self, path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let fill = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            write(&mut out).and_then(|()| Ok(out.flush()?))
        };
        let filled = Target::of(path).and_then(|target| match target {
            Target::Stdout => fill(&mut io::stdout()),
            Target::Stderr => fill(&mut io::stderr()),
            Target::Stream => fill(&mut File::options().append(true).open(path)?),
            Target::File(target) => {
                let mut file = draft(&target)?;
                fill(&mut file)?;
                // Some file systems report a full disk only now.
                Ok(file.sync_all()?)
            }
        });
        if let Err(Failure::ClosedPipe) = filled { Ok(()) } else { filled.map_err(unwritable(path)) }
    }

    pub fn add_text(&self, path: &Path, text: &str) -> Result<()> {
        self.add(path, |out| Ok(out.write_all(text.as_bytes())?))
    }
}

/// A new file beside `target`, with its permissions or those of any new file.
fn draft(target: &Path) -> Result<File> {
    let mut drafts = drafts();
    let make_in =
        |folder: &Path| Builder::new().prefix(".kernlearn-").make_in(folder, |path| File::create_new(path));
    let draft = match make_in(folder_of(target)) {
        // A file may be open to writing where its folder isn't.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied && target.exists() => {
            make_in(&std::env::temp_dir())?
        }
        draft => draft?,
    };
    if let Ok(old) = fs::metadata(target) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    let (file, path) = draft.into_parts();
    drafts.push((path, target.into()));
    Ok(file)
}

/// Renames the draft, or copies it where that can't be done or would cut the file's other names off.
fn put_in_place(draft: TempPath, target: &Path) -> io::Result<()> {
    #[cfg(unix)]
    let has_other_names =
        fs::metadata(target).is_ok_and(|old| std::os::unix::fs::MetadataExt::nlink(&old) > 1);
    #[cfg(not(unix))]
    let has_other_names = false;
    if has_other_names || folder_of(&draft) != folder_of(target) {
        return io::copy(&mut File::open(&draft)?, &mut File::create(target)?).map(drop);
    }
    draft.persist(target).map_err(|error| error.error)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unwritable(path: &Path) -> impl Fn(Failure) -> Failure {
    move |failure| failure.within(format!("{} can't be written", path.display()))
}
