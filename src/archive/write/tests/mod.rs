//! What the tests of writing share: an archive in a scratch folder, in any of its layouts, that
//! both this library and the zpaq program work on.

mod exchange;
pub(super) mod faults;
mod locks;
mod model;
mod recovery;
mod transactions;
mod trees;

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use tempfile::TempDir;

use super::{NewEntry, Transaction, truncate};
use crate::archive::catalogue::Catalogue;
use crate::archive::options::ArchiveOptions;
use crate::archive::reader::Archive;
use crate::archive::store::Store;
use crate::error::{Result, Status};
use crate::method::Method;
use crate::stream::ModelChoice;
use crate::testing::data;

/// The contents of files, by name.
type Files = BTreeMap<Vec<u8>, Vec<u8>>;
type Reports = Arc<Mutex<Vec<(Option<Vec<u8>>, Status)>>>;

/// Long enough ago for sizes and times to be trusted.
const LONG_AGO: i64 = 1_600_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Layout {
    Single,
    Parts,
    Indexed,
    Streaming,
}

const LAYOUTS: [Layout; 4] = [Layout::Single, Layout::Parts, Layout::Indexed, Layout::Streaming];

struct Scratch {
    folder: TempDir,
    path: PathBuf,
    options: ArchiveOptions,
    reports: Reports,
}

impl Scratch {
    fn new(layout: Layout) -> Self {
        let (folder, reports) = (TempDir::new().unwrap(), Reports::default());
        let is_single = matches!(layout, Layout::Single | Layout::Streaming);
        let path = folder.path().join(if is_single { "a.zpaq" } else { "a??.zpaq" });
        let heard = Arc::clone(&reports);
        let options = ArchiveOptions {
            index: (layout == Layout::Indexed).then(|| folder.path().join("index.zpaq")),
            streaming: layout == Layout::Streaming,
            report: Some(Arc::new(move |name, problem| {
                heard.lock().unwrap().push((name.map(Vec::from), problem.status));
            })),
            ..ArchiveOptions::default()
        };
        Self { folder, path, options, reports }
    }

    fn encrypted(mut self, is_encrypted: bool) -> Self {
        self.options.password = is_encrypted.then(|| b"secret".to_vec().into());
        self
    }

    fn method(mut self, method: &str) -> Self {
        self.options.codec.model = ModelChoice::Method(Method::parse(method.as_bytes()).unwrap());
        self
    }

    fn at(&self, name: impl AsRef<[u8]>) -> PathBuf {
        self.folder.path().join(OsStr::from_bytes(name.as_ref()))
    }

    /// Makes a file in the scratch folder.
    fn write(&self, name: impl AsRef<[u8]>, contents: &[u8], time: i64) {
        let path = self.at(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        let time = SystemTime::UNIX_EPOCH + Duration::from_secs(time as u64);
        File::open(path).unwrap().set_modified(time).unwrap();
    }

    fn begin(&self) -> Result<Transaction> {
        Transaction::begin(&self.path, &self.options)
    }

    /// Commits a version with these files added.
    fn add(&self, files: &Files) -> Result<u64> {
        let mut transaction = self.begin()?;
        files.iter().try_for_each(|(name, data)| add_buffer(&mut transaction, name, data))?;
        transaction.commit()
    }

    /// Commits the folder "tree".
    fn add_tree(&self) -> u64 {
        let mut transaction = self.begin().unwrap();
        assert_eq!(transaction.add_path(&self.at("tree"), Some(b"tree")).unwrap().failure, None);
        transaction.commit().unwrap()
    }

    fn truncate(&self, version: u64) -> Result<()> {
        truncate(&self.path, version, &self.options)
    }

    fn take_reports(&self) -> Vec<(Option<Vec<u8>>, Status)> {
        let mut reports = std::mem::take(&mut *self.reports.lock().unwrap());
        reports.sort_by(|a, b| a.0.cmp(&b.0));
        reports
    }

    fn catalogue(&self) -> Catalogue {
        let store = Store::open(&self.path, self.options.password()).unwrap();
        Catalogue::load(&store, &self.options).unwrap()
    }

    fn open(&self, until_version: Option<u64>) -> Archive {
        Archive::open(&self.path, ArchiveOptions { until_version, ..self.options.clone() }).unwrap()
    }

    /// The files of the last version, from an archive that must be flawless.
    fn files(&self) -> Files {
        let archive = self.open(None);
        archive.verify().unwrap();
        files_of(archive)
    }

    /// Runs zpaq in the scratch folder, and returns what it prints. It must not complain.
    fn zpaq(&self, command: &str, arguments: &[&str]) -> String {
        let mut zpaq = Command::new("zpaq");
        zpaq.current_dir(self.folder.path()).arg(command).arg(&self.path).args(arguments);
        if let Some(password) = self.options.password() {
            zpaq.arg("-key").arg(OsStr::from_bytes(password));
        }
        if let Some(index) = self.options.index.as_ref().filter(|_| command == "add") {
            zpaq.arg("-index").arg(index);
        }
        let output = zpaq.output().expect("the tests need the zpaq program");
        let printed = [output.stdout, output.stderr].concat();
        let printed = String::from_utf8_lossy(&printed).into_owned();
        assert!(output.status.success() && printed.contains("(all OK)"), "{printed}");
        assert!(!printed.contains("Skipping") && !printed.contains("Incomplete"), "{printed}");
        printed
    }

    /// The files that zpaq extracts. They stay in the folder "out".
    fn files_by_zpaq(&self, arguments: &[&str]) -> Files {
        let _ = fs::remove_dir_all(self.at("out"));
        self.zpaq("extract", &[&["-to", "out/"], arguments].concat());
        files_in(&self.at("out"), b"")
    }

    /// The archive's own files, and whatever else lies beside them.
    fn on_disk(&self) -> Files {
        let mut files = files_in(self.folder.path(), b"");
        files.retain(|name, _| !name.contains(&b'/'));
        files
    }
}

fn add_buffer(transaction: &mut Transaction, name: &[u8], mut data: &[u8]) -> Result<()> {
    let size = Some(data.len() as u64);
    transaction.add_source(NewEntry { name, size, time: Some(LONG_AGO), mode: None }, &mut data)
}

fn files_of(mut archive: Archive) -> Files {
    let mut files = Files::new();
    for index in 0..archive.entry_count() {
        let entry = archive.entry(index).unwrap();
        if !entry.is_folder() {
            let (name, mut data) = (entry.name().into(), vec![0; archive.size_of(&entry) as usize]);
            assert_eq!(archive.read(index, 0, &mut data).unwrap(), data.len());
            files.insert(name, data);
        }
    }
    files
}

/// The regular files in a tree, with `prefix` before their names.
fn files_in(folder: &Path, prefix: &[u8]) -> Files {
    let mut files = Files::new();
    for item in fs::read_dir(folder).into_iter().flatten().map(std::io::Result::unwrap) {
        let (name, kind) =
            ([prefix, item.file_name().as_bytes()].concat(), item.file_type().unwrap());
        if kind.is_dir() {
            files.extend(files_in(&item.path(), &[&name[..], b"/"].concat()));
        } else if kind.is_file() {
            files.insert(name, fs::read(item.path()).unwrap());
        }
    }
    files
}

/// One file of this name, with contents that follow from the name.
fn file(name: &str, size: usize) -> Files {
    let seed = name.bytes().fold(0, |seed: u64, byte| seed.wrapping_mul(31) ^ u64::from(byte));
    [(name.into(), data::mixed(&mut Rng::with_seed(seed), size))].into()
}

fn merged<const N: usize>(all: [&Files; N]) -> Files {
    all.into_iter().flat_map(Files::clone).collect()
}

fn status<T>(result: Result<T>) -> Option<Status> {
    result.err().map(|error| error.status)
}
