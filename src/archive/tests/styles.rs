//! The archives of older writers and of zpaqfranz, and the ways in which bytes reach the reader.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use super::*;
use crate::archive::date::Date;
use crate::archive::parts::Pattern;
use crate::archive::{Attributes, ReadAt};
use crate::testing::archive::{Builder, DATE, Style, TIME, Trailer, deletion, file};

#[test]
fn old_repacked_and_zpaqfranz_styles() {
    let edits = [
        file("a", noise(1, 750)),
        file("dir/", ""),
        file("dir/no pointers", ""),
        file("gone", "soon"),
        deletion("VCOMMENT 00000001 a note"),
        file("VFILE-filelist.txt", noise(1, 450)),
        deletion("gone"),
    ];
    let plain = Style::default();
    for style in [
        Style { tags: false, checksums: false, trailer: Trailer::Zeros, ..plain },
        Style { trailer: Trailer::SizesAndFirstId, method: "x0,0c0", ..plain },
        Style { gap: 7, attribute_size: 0, ..plain },
        Style { attribute_size: 58, method: "10", ..plain },
        Style { attribute_size: 600, ..plain },
    ] {
        let mut archive =
            open(&Builder::new(style).version(&edits[..4]).version(&edits[4..]).bytes);
        assert_holds(&mut archive, &files_of(&edits));
        let attributes = archive.entry(archive.find(b"a").unwrap()).unwrap().attributes;
        assert_eq!(attributes == Attributes::Unix(0o100644), style.attribute_size > 0, "{style:?}");
    }
}

#[test]
fn streaming_and_mixed_archives() {
    let mut builder = Builder::default();
    builder
        .stream(true, &[("", "", b"no name"), ("old\\dos", "3 2020-01-01 12:00:00 w32", b"one")]);
    builder.stream(true, &[("", "4", b" two"), ("note", "2019 was a year", b"not a size")]);
    builder.version(&[file("journaled", noise(1, 500)), file("twice", "first")]);
    builder.stream(false, &[("twice", "6 20200101120000 u33152", b"second"), ("", "0", b"")]);
    builder.version(&[file("last", noise(2, 300)), deletion("note")]);
    let mut edits = vec![
        file("unnamed", "no name"),
        file("old/dos", "one two"),
        file("journaled", noise(1, 500)),
        file("twice", "second"),
        file("last", noise(2, 300)),
    ];
    let mut archive = open(&builder.bytes);
    assert_holds(&mut archive, &files_of(&edits));
    let described = |name: &[u8]| {
        let entry = archive.entry(archive.find(name).unwrap()).unwrap();
        (entry.version, entry.date.to_unix(), entry.attributes)
    };
    assert_eq!(described(b"unnamed"), (1, None, Attributes::None));
    assert_eq!(described(b"old/dos"), (1, Some(TIME), Attributes::Windows(32)));
    assert_eq!(described(b"twice"), (2, Some(TIME), Attributes::Unix(0o100600)));

    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("stem.zpaq"), &builder.bytes).unwrap();
    let options = ArchiveOptions { until_version: Some(1), ..threaded(2) };
    edits.splice(2.., [file("note", "not a size")]);
    edits[0].name = b"stem".to_vec();
    let mut first = Archive::open(&folder.path().join("stem.zpaq"), options).unwrap();
    assert_holds(&mut first, &files_of(&edits));
}

#[test]
fn empty_and_salt_only_archives_hold_nothing() {
    let locked = || ArchiveOptions { password: Some(Vec::new().into()), ..threaded(1) };
    for archive in [open_with(&[], threaded(1)), open_with(&noise(1, 32), locked())] {
        assert_holds(&mut archive.unwrap(), &Files::new());
    }
    assert_eq!(status(open_with(&noise(1, 31), locked())), Some(Status::Truncated));
    let wrapped = [b"FRANZEN\x1a", &noise(1, 500)[..]].concat();
    assert_eq!(status(open_with(&wrapped, locked())), Some(Status::Unsupported));
}

#[test]
fn parts_may_be_split_anywhere_but_not_be_missing() {
    let edits = [file("a", noise(1, 5000)), file("b", noise(2, 1000))];
    let mut builder = Builder::default();
    builder.version(&edits[..1]).version(&edits[1..]);
    let folder = tempfile::tempdir().unwrap();
    let (part, pattern) =
        (|n: usize| folder.path().join(format!("p{n}")), folder.path().join("p*"));
    for (index, bytes) in builder.bytes.chunks(1000).enumerate() {
        fs::write(part(index + 1), bytes).unwrap();
    }
    assert!(part(11).exists());
    assert_holds(&mut Archive::open(&pattern, threaded(2)).unwrap(), &files_of(&edits));

    fs::write(part(1), &builder.bytes[..builder.places('c')[1].start]).unwrap();
    fs::remove_file(part(2)).unwrap();
    let error = Archive::open(&pattern, threaded(1)).err().unwrap();
    assert!(
        error.status == Status::Truncated && error.message.contains("p2 is missing"),
        "{error}"
    );
}

#[test]
fn patterns_take_digits_from_the_right() {
    let part = |pattern: &str, number| Pattern::new(Path::new(pattern)).part(number);
    assert_eq!(part("d?/p??", 123), Some("d1/p23".into()));
    assert_eq!((part("p*?", 7), part("p*?", 123)), (Some("p7".into()), Some("p123".into())));
    assert_eq!((part("p?", 11), part("plain", 2)), (None, None));
}

#[test]
fn dates_convert_both_ways() {
    for (date, time) in [(DATE, TIME), (19691231235959, -1), (21000301000000, 4_107_542_400)] {
        assert_eq!((Date(date).to_unix(), Date::from_unix(time)), (Some(time), Date(date)));
    }
    assert_eq!(
        [i64::MIN, i64::MAX].map(Date::from_unix),
        [19000101000000, 29991231235959].map(Date)
    );
    assert_eq!([1, 21000229000000, u64::MAX].map(|date| Date(date).to_unix()), [None; 3]);
}

type Reads = RefCell<Vec<Range<usize>>>;

/// Remembers what is read.
#[derive(Clone)]
struct Logged(Rc<(Vec<u8>, Reads)>);

impl Logged {
    fn open(builder: &Builder, options: ArchiveOptions) -> (Archive, Self) {
        let logged = Self(Rc::new((builder.bytes.clone(), RefCell::default())));
        (Archive::from_bytes(Box::new(logged.clone()), options).unwrap(), logged)
    }

    /// How often the middle of each data block has been read since the last call.
    fn visits(&self, builder: &Builder) -> Vec<usize> {
        let mut reads = self.0.1.take();
        reads.sort_by_key(|read| read.start);
        let visits = |place: &Range<usize>| {
            let middle = place.start.midpoint(place.end);
            let before = &reads[..reads.partition_point(|read| read.start <= middle)];
            before.iter().rev().take(50).filter(|read| read.contains(&middle)).count()
        };
        builder.places('d').iter().map(visits).collect()
    }
}

impl ReadAt for Logged {
    fn size(&self) -> u64 {
        self.0.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.0.1.borrow_mut().push(offset as usize..offset as usize + buffer.len());
        self.0.0.read_at(offset, buffer)
    }
}

#[test]
fn listing_2000_versions_reads_no_data_block() {
    let mut builder = Builder::new(Style { fragment_size: 2000, ..Style::default() });
    for version in 0..2000 {
        builder.version(&[file(format!("file {}", version % 700), noise(version, 2000))]);
    }
    let (archive, log) = Logged::open(&builder, threaded(1));
    assert_eq!((archive.versions().len(), archive.entry_count()), (2000, 700));
    assert_eq!(archive.entry(archive.find(b"file 599").unwrap()).unwrap().version, 2000);
    assert_eq!(log.visits(&builder), [0; 2000]);
}

#[test]
fn only_the_blocks_that_are_needed_are_decoded_and_each_once() {
    let data = noise(1, 120_000);
    let shuffled = [&data[90_000..], &data[..40_000], &data[90_000..100_000]].concat();
    let mut builder = Builder::new(Style { fragment_size: 10_000, ..Style::default() });
    builder.version(&[file("a", &data), file("b", &shuffled), file("c", &data[60_000..70_000])]);
    for threads in [1, 3] {
        let (archive, log) = Logged::open(&builder, threaded(threads));
        let target = tempfile::tempdir().unwrap();
        archive.extract(&target.path().join("all"), None).unwrap();
        assert_eq!(log.visits(&builder), [1, 1, 1, 1]);
        archive.extract(target.path(), Some(&[b"c"])).unwrap();
        let visits = log.visits(&builder);
        assert_eq!([visits[0], visits[1], visits[3]], [0; 3]);
    }

    // The cache holds two blocks.
    let (mut archive, log) =
        Logged::open(&builder, ArchiveOptions { cache_size: 70_000, ..threaded(1) });
    for (offset, visits) in [
        (35_000, [0, 1, 0, 0]),
        (59_999, [0, 0, 1, 0]),
        (31_000, [0, 0, 0, 0]),
        (0, [1, 0, 0, 0]),
        (32_000, [0, 0, 0, 0]),
        (61_000, [0, 0, 1, 0]),
    ] {
        assert_eq!(archive.read(0, offset, &mut [0; 2]), Ok(2));
        assert_eq!(log.visits(&builder), visits, "at {offset}");
    }
    let rng = &mut Rng::with_seed(1);
    for _ in 0..200 {
        let (offset, mut buffer) = (rng.usize(..90_000), vec![0; rng.usize(..30_000)]);
        let count = archive.read(1, offset as u64, &mut buffer).unwrap();
        let rest = shuffled.get(offset..).unwrap_or_default();
        assert!(buffer[..count] == rest[..rest.len().min(buffer.len())]);
    }
}

#[test]
fn many_edits_leave_the_last_word_on_each_name() {
    let (rng, mut builder, mut all) = (&mut Rng::with_seed(2), Builder::default(), Vec::new());
    for _ in 0..10 {
        let edit = |_| match format!("{:0300}", rng.u32(..500)) {
            name if rng.u8(..3) == 0 => deletion(&name),
            name => file(name, [rng.u8(..)]),
        };
        let edits: Vec<_> = (0..1500).map(edit).collect();
        builder.version(&edits);
        all.extend(edits);
    }
    assert!(read_all(&mut open(&builder.bytes)) == files_of(&all));
}
