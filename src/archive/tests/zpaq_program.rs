//! Archives that Debian's zpaq wrote.

use std::ffi::OsStr;
use std::fs::{File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;
use std::time::{Duration, UNIX_EPOCH};

use tempfile::TempDir;

use super::*;
use crate::archive::Attributes;
use crate::testing::archive::TIME;
use crate::testing::data::mixed;

/// In 2100, which zpaq stores rightly.
const LATE: u64 = 4_102_444_800;

struct Source(TempDir);

impl Source {
    fn new() -> Self {
        let source = Self(tempfile::tempdir().unwrap());
        fs::create_dir_all(source.0.path().join("t/sub/empty folder")).unwrap();
        let large = mixed(&mut Rng::with_seed(1), 1_200_000);
        source.write(b"t/large", &large, LATE, 0o600);
        source.write(b"t/sub/copy", &large[..700_000], TIME as u64, 0o755);
        source.write(b"t/sub/zeros", &[0; 600_000], 86_400, 0o444);
        source.write(b"t/empty", b"", TIME as u64, 0o644);
        for name in ["t/\u{65e5}\u{672c}\u{8a9e}".as_bytes(), b"t/caf\xe9", b"t/two\nlines"] {
            source.write(name, name, TIME as u64, 0o640);
        }
        source
    }

    fn write(&self, name: &[u8], data: &[u8], time: u64, mode: u32) {
        let path = self.0.path().join(OsStr::from_bytes(name));
        fs::write(&path, data).unwrap();
        let file = File::open(path).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_secs(time)).unwrap();
        file.set_permissions(Permissions::from_mode(mode)).unwrap();
    }

    /// Adds the tree, and returns what it holds.
    fn add(&self, archive: &str, flags: &str) -> Files {
        let mut command = Command::new("zpaq");
        command.current_dir(self.0.path()).args(["add", archive, "t"]).args(flags.split(' '));
        let output = command.output().expect("the zpaq program is installed");
        assert!(output.status.success(), "{output:?}");
        tree(self.0.path()).into_iter().filter(|(name, _)| name.starts_with(b"t/")).collect()
    }

    fn two_versions(&self, archive: &str, flags: &str) -> [Files; 2] {
        let first = self.add(archive, flags);
        fs::remove_file(self.0.path().join("t/empty")).unwrap();
        self.write(b"t/large", &[&first[&b"t/large"[..]][..], b"more"].concat(), LATE, 0o600);
        [first, self.add(archive, flags)]
    }

    fn open(&self, name: &str, options: ArchiveOptions) -> Result<Archive> {
        Archive::open(&self.0.path().join(name), options)
    }

    fn assert_same_metadata(&self, archive: &Archive, names: &[&str]) {
        let target = tempfile::tempdir().unwrap();
        archive.extract(target.path(), None).unwrap();
        for name in names {
            let [ours, theirs] = [&target, &self.0].map(|root| {
                let metadata = fs::metadata(root.path().join(name)).unwrap();
                (metadata.mode(), metadata.mtime())
            });
            assert_eq!(ours, theirs, "{name}");
        }
    }
}

fn locked(password: &str) -> ArchiveOptions {
    ArchiveOptions { password: Some(password.as_bytes().to_vec().into()), ..threaded(2) }
}

#[test]
fn each_version_is_listed_read_and_extracted() {
    let source = Source::new();
    let [first, second] = source.two_versions("a.zpaq", "-method 10");
    let mut latest = source.open("a.zpaq", threaded(3)).unwrap();
    assert_holds(&mut latest, &second);
    let names = ["t", "t/sub", "t/sub/empty folder", "t/large", "t/sub/copy", "t/sub/zeros"];
    source.assert_same_metadata(&latest, &names);

    let versions = latest.versions().to_vec();
    assert_eq!((versions.len(), versions[0].updated, versions[1].deleted), (2, 10, 1));
    assert_eq!(versions[1].end, fs::metadata(source.0.path().join("a.zpaq")).unwrap().len());
    let large = latest.entry(latest.find(b"t/large").unwrap()).unwrap();
    assert_eq!((large.version, large.attributes), (2, Attributes::Unix(0o100600)));
    assert_eq!(status(latest.find(b"t/empty")), Some(Status::NotFound));

    let at = |until_version, until_time| {
        source.open("a.zpaq", ArchiveOptions { until_version, until_time, ..threaded(1) })
    };
    let time = versions[0].date.to_unix().unwrap();
    assert_holds(&mut at(Some(1), None).unwrap(), &first);
    assert!(read_all(&mut at(None, Some(time)).unwrap()) == first);
    assert_eq!(status(at(Some(3), None)), Some(Status::NotFound));
    assert_eq!(status(at(None, Some(time - 1))), Some(Status::NotFound));
    assert_eq!(status(source.open("a.zpaq", locked("needless"))), Some(Status::WrongPassword));
}

#[test]
fn encrypted_parts_with_an_index() {
    let source = Source::new();
    let [first, second] = source.two_versions("p??.zpaq", "-key secret -index i.zpaq");
    let indexed =
        || ArchiveOptions { index: Some(source.0.path().join("i.zpaq")), ..locked("secret") };
    assert_holds(&mut source.open("p??.zpaq", indexed()).unwrap(), &second);
    assert_eq!(status(source.open("p??.zpaq", locked("guess"))), Some(Status::WrongPassword));
    assert_eq!(status(source.open("p??.zpaq", threaded(1))), Some(Status::WrongPassword));
    assert_eq!(status(source.open("absent.zpaq", locked("secret"))), Some(Status::Io));
    assert_eq!(status(source.open("t", locked("secret"))), Some(Status::Io));
    assert_eq!(status(source.open("t/sub/zeros", threaded(1))), Some(Status::NotZpaq));

    let mut index = source.open("i.zpaq", locked("secret")).unwrap();
    let large = index.find(b"t/large").unwrap();
    assert_eq!(index.size_of(&index.entry(large).unwrap()), 1_200_004);
    assert_eq!(status(index.read(large, 0, &mut [0])), Some(Status::Unsupported));
    assert_eq!(status(index.verify()), Some(Status::Unsupported));

    // Only the index can tell that the last part is missing.
    fs::remove_file(source.0.path().join("p02.zpaq")).unwrap();
    assert_eq!(status(source.open("p??.zpaq", indexed())), Some(Status::Truncated));
    assert!(read_all(&mut source.open("p??.zpaq", locked("secret")).unwrap()) == first);
}

#[test]
fn streaming_files_get_their_times_and_modes() {
    let source = Source::new();
    let files = source.add("s.zpaq", "-method s0,1,4,0,3,16");
    let mut archive = source.open("s.zpaq", threaded(2)).unwrap();
    assert_holds(&mut archive, &files);
    source.assert_same_metadata(&archive, &["t/large", "t/sub/copy", "t/empty"]);
}
