//! Reading archives that Debian's zpaq wrote, and generated ones of every other kind.

mod damage;
mod extraction;
mod limits;
mod styles;
mod zpaq_program;

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use fastrand::Rng;

use super::{Archive, ArchiveOptions};
use crate::error::{Result, Status};
use crate::testing::archive::Edit;

/// The contents of files, by name.
type Files = BTreeMap<Vec<u8>, Vec<u8>>;

fn files_of(edits: &[Edit]) -> Files {
    let latest: BTreeMap<_, _> = edits.iter().map(|edit| (&edit.name, edit)).collect();
    let files = latest.values().filter(|edit| edit.date != 0 && !edit.name.ends_with(b"/"));
    files.map(|edit| (edit.name.clone(), edit.data.clone())).collect()
}

fn noise(seed: u64, size: usize) -> Vec<u8> {
    crate::testing::data::random(&mut Rng::with_seed(seed), size)
}

fn threaded(threads: usize) -> ArchiveOptions {
    let mut options = ArchiveOptions::default();
    options.codec.engine.threads = threads;
    options
}

fn open_with(bytes: &[u8], options: ArchiveOptions) -> Result<Archive> {
    Archive::from_bytes(Box::new(bytes.to_vec()), options)
}

fn open(bytes: &[u8]) -> Archive {
    open_with(bytes, ArchiveOptions::default()).unwrap()
}

fn status<T>(result: Result<T>) -> Option<Status> {
    result.err().map(|error| error.status)
}

/// The files that reports have named.
#[derive(Clone, Default)]
struct Reports(Arc<Mutex<Vec<(String, Status)>>>);

impl Reports {
    fn listen(&self, options: ArchiveOptions) -> ArchiveOptions {
        let heard = Arc::clone(&self.0);
        let report = move |name: Option<&[u8]>, problem: &crate::error::Error| {
            let name = name.map(|name| String::from_utf8_lossy(name).into_owned());
            heard.lock().unwrap().extend(name.map(|name| (name, problem.status)));
        };
        ArchiveOptions { report: Some(Arc::new(report)), ..options }
    }

    fn take(&self) -> Vec<(String, Status)> {
        let mut heard = std::mem::take(&mut *self.0.lock().unwrap());
        heard.sort_by(|a, b| a.0.cmp(&b.0));
        heard
    }

    fn take_names(&self) -> Vec<String> {
        self.take().into_iter().map(|(name, _)| name).collect()
    }
}

/// The files that can be read.
fn read_all(archive: &mut Archive) -> Files {
    let indexes = 0..archive.entry_count();
    let read = |index| {
        let entry = archive.entry(index).unwrap();
        let (name, mut data) = (entry.name().to_vec(), vec![0; archive.size_of(&entry) as usize]);
        assert_eq!(archive.read(index, 0, &mut data).ok()?, data.len());
        Some((name, data))
    };
    indexes.filter_map(read).collect()
}

/// The files below a folder.
fn tree(root: &Path) -> Files {
    let (mut files, mut folders) = (Files::new(), vec![root.to_owned()]);
    while let Some(folder) = folders.pop() {
        for item in fs::read_dir(folder).unwrap().map(std::result::Result::unwrap) {
            let (path, kind) = (item.path(), item.file_type().unwrap());
            if kind.is_dir() {
                folders.push(path);
            } else if kind.is_file() {
                let name = path.strip_prefix(root).unwrap().as_os_str().as_bytes().to_vec();
                files.insert(name, fs::read(path).unwrap());
            }
        }
    }
    files
}

fn extracted(archive: &Archive) -> (Result<()>, Files) {
    let folder = tempfile::tempdir().unwrap();
    (archive.extract(folder.path(), None), tree(folder.path()))
}

/// Reading, extracting and verifying all succeed, and give these files.
#[track_caller]
fn assert_holds(archive: &mut Archive, files: &Files) {
    assert!(read_all(archive) == *files, "reading differs");
    let (result, found) = extracted(archive);
    assert_eq!((result, archive.verify()), (Ok(()), Ok(())));
    assert!(found == *files, "extracting differs");
}
