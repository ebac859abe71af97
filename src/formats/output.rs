//! Writing files so that a failure harms no old one: each is written as a draft beside its place,
//! and the drafts are renamed once all are whole.

use flate2::{Compression, write::GzEncoder};
use std::borrow::Cow;
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// A text and where it goes.
pub struct Output {
    /// The text is gzipped if this ends in `.gz`.
    pub path: PathBuf,
    /// It is written as UTF-8.
    pub text: String,
}

/// Why a file was not written.
#[derive(Debug)]
pub struct WriteError {
    /// The path, as it was given.
    pub path: PathBuf,
    /// The reason, as the user will read it.
    pub cause: String,
}

impl Output {
    /// Whether this goes to a device, a pipe or an open descriptor, none of which can be replaced.
    pub fn is_stream(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|found| !found.is_file() && !found.is_dir())
            || link_chain(&self.path).any(|path| is_descriptor(&path))
    }

    fn bytes(&self) -> io::Result<Cow<'_, [u8]>> {
        if !self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            return Ok(self.text.as_bytes().into());
        }
        let mut packer = GzEncoder::new(Vec::new(), Compression::default());
        packer.write_all(self.text.as_bytes())?;
        Ok(packer.finish()?.into())
    }

    fn failure(&self, error: io::Error) -> WriteError {
        let cause = match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => "its folder is missing".into(),
            ErrorKind::PermissionDenied => "it or its folder is protected".into(),
            ErrorKind::IsADirectory => "it is a folder".into(),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "the disk is full".into(),
            ErrorKind::FileTooLarge => "it would pass the limit on the size of a file".into(),
            _ => error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase(),
        };
        WriteError { path: self.path.clone(), cause }
    }
}

/// `path`, then what each symbolic link leads to. The last need not exist.
fn link_chain(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_path_buf()), follow).take(MAX_LINKS + 1)
}

/// `/dev/stdout` leads to such a path, even when the shell has sent it to a regular file.
fn is_descriptor(path: &Path) -> bool {
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok()).unwrap_or_default();
    folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
}

/// Writes to outputs that are [streams](Output::is_stream).
pub fn write_streams(outputs: &[Output]) -> Result<(), WriteError> {
    outputs.iter().try_for_each(|output| {
        let write =
            || OpenOptions::new().append(true).open(&output.path)?.write_all(&output.bytes()?);
        write().map_err(|error| output.failure(error))
    })
}

/// Creates or replaces regular files. None is touched unless all could be written.
pub fn replace_files(outputs: &[Output]) -> Result<(), WriteError> {
    let draft = |output: &Output| Draft::write(output).map_err(|error| output.failure(error));
    let drafts = outputs.iter().map(draft).collect::<Result<Vec<_>, _>>()?;
    (drafts.into_iter().zip(outputs))
        .try_for_each(|(draft, output)| draft.commit().map_err(|error| output.failure(error)))
}

/// A file that is deleted unless it is committed.
struct Draft {
    path: PathBuf,
    target: PathBuf,
    is_committed: bool,
}

impl Draft {
    fn write(output: &Output) -> io::Result<Draft> {
        let bytes = output.bytes()?;
        if file_size_limit().is_some_and(|limit| bytes.len() > limit) {
            return Err(ErrorKind::FileTooLarge.into());
        }
        // Renaming would replace a write-protected file too, so it is opened for writing first.
        let old = match OpenOptions::new().write(true).open(&output.path) {
            Ok(file) => Some(file.metadata()?),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let target = link_chain(&output.path).last().unwrap_or_default();
        let (draft, mut file) = Draft::create(target, if old.is_some() { 0o600 } else { 0o666 })?;
        file.write_all(&bytes)?;
        if let Some(old) = old {
            // Only root may give a file away, and some file systems have neither owners nor modes.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&file, None, Some(old.gid())));
            let _ = file.set_permissions(old.permissions());
        }
        file.sync_data()?;
        Ok(draft)
    }

    fn create(target: PathBuf, mode: u32) -> io::Result<(Draft, File)> {
        let mut number = 0;
        loop {
            let path = target.with_file_name(format!(".mapita-{}-{number}", std::process::id()));
            match OpenOptions::new().write(true).create_new(true).mode(mode).open(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
                file => {
                    return file.map(|file| (Draft { path, target, is_committed: false }, file));
                }
            }
        }
    }

    fn commit(mut self) -> io::Result<()> {
        fs::rename(&self.path, &self.target)?;
        self.is_committed = true;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_committed {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// What `ulimit -f` sets. Writing past it would end the process by a signal, and leave the draft.
fn file_size_limit() -> Option<usize> {
    let limits = fs::read_to_string("/proc/self/limits").ok()?;
    limits.split_once("Max file size")?.1.split_whitespace().next()?.parse().ok()
}
