//! Damage never passes for success, never gives a wrong file, and costs no more than it must.

use super::*;
use crate::archive::catalogue::{Catalogue, Tail};
use crate::archive::store::Store;
use crate::testing::archive::{Builder, Style, deletion, file};

fn recovering(threads: usize) -> ArchiveOptions {
    ArchiveOptions { recover: true, ..threaded(threads) }
}

fn flipped(builder: &Builder, offset: usize) -> Vec<u8> {
    let mut bytes = builder.bytes.clone();
    bytes[offset] ^= 1;
    bytes
}

/// An offset in the stored contents of a journaling block.
fn inside(builder: &Builder, kind: char, number: usize) -> usize {
    builder.places(kind)[number].start + 78
}

/// No name has two contents, so that a file of either version is right.
fn small_archive() -> (Builder, Vec<Edit>) {
    let edits = vec![
        file("a", noise(1, 130)),
        file("b", noise(2, 50)),
        file("c", noise(3, 20)),
        file("d", [noise(1, 40), noise(4, 70)].concat()),
        deletion("c"),
    ];
    let mut builder =
        Builder::new(Style { fragment_size: 40, block_fragments: 4, ..Style::default() });
    builder.version(&edits[..3]).version(&edits[3..]);
    (builder, edits)
}

fn small_stream() -> (Builder, Vec<Edit>) {
    let (mut builder, data) = (Builder::default(), noise(1, 60));
    builder.stream(false, &[("a", "20", &data[..20]), ("", "20", &data[20..40])]);
    builder.stream(true, &[("", "20", &data[40..]), ("b", "", b"second")]);
    builder.stream(false, &[("x", "5", b"third")]);
    (builder, vec![file("a", data), file("b", "second"), file("x", "third")])
}

/// Returns the files if extraction succeeds. Whatever it leaves is one of `edits`.
fn survivors(bytes: &[u8], edits: &[Edit], threads: usize) -> Option<Files> {
    let is_whole = open_with(bytes, threaded(1)).is_ok();
    let mut archive = open_with(bytes, recovering(threads)).ok()?;
    let (result, files) = extracted(&archive);
    assert!(result.is_ok() || archive.verify().is_err());
    assert!(result.is_err() || is_whole);
    assert_eq!(read_all(&mut archive), files);
    for (name, data) in &files {
        assert!(edits.iter().any(|edit| (&edit.name, &edit.data) == (name, data)), "{name:?}");
    }
    result.ok().map(|()| files)
}

#[test]
fn an_archive_cut_at_each_offset() {
    let (builder, edits) = small_archive();
    let first_end = builder.places('c')[1].start;
    for length in 1..builder.bytes.len() {
        println!("length {length}");
        let bytes = &builder.bytes[..length];
        let wanted = (length == first_end).then(|| files_of(&edits[..3]));
        assert_eq!(survivors(bytes, &edits, 1), wanted);

        let store = Store::new(Box::new(bytes.to_vec()), None).unwrap();
        let catalogue = Catalogue::for_update(&store, &threaded(1)).unwrap();
        let whole = if length < first_end { (0, 0, 0) } else { (first_end as u64, 1, 3) };
        assert_eq!((catalogue.end, catalogue.versions.len(), catalogue.entries.len()), whole);
        assert_eq!(catalogue.tail == Tail::Cut, length != first_end);
        let first = open_with(bytes, ArchiveOptions { until_version: Some(1), ..threaded(1) });
        assert_eq!(first.and_then(|archive| archive.verify()).is_ok(), length >= first_end);
    }
}

#[test]
fn an_archive_with_each_byte_changed() {
    let (builder, edits) = small_archive();
    for offset in 0..builder.bytes.len() {
        println!("offset {offset}");
        let mut bytes = builder.bytes.clone();
        bytes[offset] ^= [1, 2, 1, 0x80][offset % 4];
        // Some bytes, such as the dates in names, decide nothing.
        let files = survivors(&bytes, &edits, 1 + usize::from(offset % 7 == 0));
        assert!(files.is_none_or(|files| files == files_of(&edits)));
        // Nothing after the first version may be overwritten, unless the last block looks cut.
        if let Ok(store) = Store::new(Box::new(bytes), None)
            && let Ok(catalogue) = Catalogue::for_update(&store, &threaded(1))
        {
            assert!(catalogue.versions.len() == 2 || offset >= builder.places('i')[1].start);
        }
    }
}

#[test]
fn a_streaming_archive_cut_or_changed() {
    let (builder, edits) = small_stream();
    let ends: Vec<_> = builder.places('s').iter().map(|place| place.end).collect();
    for offset in 1..builder.bytes.len() {
        println!("offset {offset}");
        // The format cannot show a cut between blocks, or a changed name.
        if !ends.contains(&offset) {
            assert_eq!(survivors(&builder.bytes[..offset], &edits, 1), None);
        }
        let Ok(archive) = open_with(&flipped(&builder, offset), recovering(1)) else { continue };
        let (result, files) = extracted(&archive);
        assert!(files.values().all(|data| edits.iter().any(|edit| edit.data == *data)));
        assert!(result.is_err() || files.len() == 3);
    }
}

#[test]
fn only_the_files_that_damage_reaches_are_lost_and_named() {
    let (builder, edits) = small_archive();
    let data = |number, offset| inside(&builder, 'd', number) + offset;
    for (offset, lost) in [
        (data(0, 0), &["a", "d"][..]),
        (data(0, 50), &["a"]),
        (data(1, 0), &["b"]),
        (builder.places('d')[2].start + 14, &["d"]),
        (inside(&builder, 'h', 0), &[]),
        (inside(&builder, 'h', 2), &[]),
        (builder.places('h')[0].start + 14, &[]),
        (inside(&builder, 'c', 0) - 3, &[]),
        (inside(&builder, 'c', 1) - 3, &[]),
        (0, &[]),
    ] {
        for threads in [1, 2] {
            let reports = Reports::default();
            let options = reports.listen(recovering(threads));
            let archive = open_with(&flipped(&builder, offset), options).unwrap();
            let (result, files) = extracted(&archive);
            let mut wanted = files_of(&edits);
            wanted.retain(|name, _| !lost.iter().any(|lost| lost.as_bytes() == name));
            assert!(result.is_err() && files == wanted, "at {offset}: {:?}", files.keys());
            assert_eq!(reports.take_names(), lost);
            assert!(archive.verify().is_err());
            assert_eq!(reports.take_names(), lost);
            assert_eq!(archive.versions().len(), 2);
        }
    }
}

#[test]
fn verifying_covers_data_that_only_old_versions_use() {
    let (builder, edits) = small_archive();
    for offset in [inside(&builder, 'd', 1) + 55, builder.places('d')[1].end - 5] {
        let archive = open(&flipped(&builder, offset));
        assert_eq!(extracted(&archive), (Ok(()), files_of(&edits)));
        let error = archive.verify().unwrap_err();
        assert!(error.status == Status::Checksum && error.message.contains("version 1"), "{error}");
    }
}

#[test]
fn a_damaged_file_does_not_replace_a_good_one() {
    let (builder, _) = small_archive();
    let target = tempfile::tempdir().unwrap();
    fs::write(target.path().join("d"), "mine").unwrap();
    let options = ArchiveOptions { overwrite: true, ..threaded(1) };
    let archive = open_with(&flipped(&builder, inside(&builder, 'd', 2)), options).unwrap();
    assert_eq!(status(archive.extract(target.path(), Some(&[b"d"]))), Some(Status::Checksum));
    assert_eq!(tree(target.path()), files_of(&[file("d", "mine")]));
}

#[test]
fn an_uncommitted_update_is_ignored_unless_it_hides_others() {
    let (mut builder, edits) = small_archive();
    builder.block('c', 10, &(-1i64).to_le_bytes()).block('d', 10, b"half done");
    let archive = open(&builder.bytes);
    assert_eq!(extracted(&archive), (Ok(()), files_of(&edits)));
    assert_eq!(status(archive.verify()), Some(Status::Truncated));

    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("1"), &builder.bytes).unwrap();
    fs::write(folder.path().join("2"), &Builder::default().version(&edits[..1]).bytes).unwrap();
    assert_eq!(status(Archive::open(&folder.path().join("?"), threaded(1))), Some(Status::Corrupt));
}

#[test]
fn a_cut_between_index_blocks_is_noticed() {
    let edits: Vec<_> = (0..100).map(|n| file(format!("{n:0400}"), noise(n, 8))).collect();
    let mut builder = Builder::default();
    let places = builder.version(&edits).places('i');
    assert_eq!(places.len(), 3);
    for place in places {
        let result = open_with(&builder.bytes[..place.start], threaded(1));
        assert_eq!(status(result), Some(Status::Truncated));
    }
}

#[test]
fn an_archive_stored_in_a_cut_one_is_not_mistaken_for_it() {
    let mut inner = Builder::default();
    inner.version(&[file("inner", "data")]);
    let edits = [file("a", "first"), file("inner.zpaq", &inner.bytes)];
    let mut builder = Builder::new(Style { fragment_size: 10_000, ..Style::default() });
    builder.version(&edits[..1]).version(&edits[1..]);
    let cut = builder.bytes[..builder.places('d')[1].end - 30].to_vec();
    assert_eq!(read_all(&mut open_with(&cut, recovering(1)).unwrap()), files_of(&edits[..1]));
    let catalogue = Catalogue::for_update(&Store::new(Box::new(cut), None).unwrap(), &threaded(1));
    assert_eq!(catalogue.unwrap().versions.len(), 1);
}

#[test]
fn versions_appended_after_a_cut_are_recovered() {
    let edits = [file("a", noise(1, 200)), file("lost", noise(2, 600)), file("b", noise(3, 900))];
    let mut builder = Builder::default();
    let mut interrupted = builder.version(&edits[..1]).clone();
    interrupted.version(&edits[1..2]);
    builder.bytes = interrupted.bytes[..interrupted.places('d')[2].start].to_vec();
    builder.version(&edits[2..]);
    let (result, files) = extracted(&open_with(&builder.bytes, recovering(1)).unwrap());
    assert!(result.is_err() && files == files_of(&[edits[0].clone(), edits[2].clone()]));
}

#[test]
fn a_wrong_data_length_is_damage_even_if_all_is_recovered() {
    let mut builder = Builder::default();
    let entry = builder.entry(&file("empty", ""));
    builder.block('c', 1, &27u64.to_le_bytes()).block('i', 1, &entry);
    let archive = open_with(&builder.bytes, recovering(1)).unwrap();
    assert_eq!((archive.entry_count(), status(archive.verify())), (1, Some(Status::Corrupt)));
}
