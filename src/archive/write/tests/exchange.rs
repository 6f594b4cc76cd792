//! Trees that go both ways between this library and the zpaq program.

use std::os::unix::fs::{MetadataExt, PermissionsExt};

use super::super::fragmenter::{Fragmenter, Profile, Rule};
use super::*;

fn zeros_that_end_at_a_cut() -> Vec<u8> {
    let mut first = None;
    let each = |fragment: &[u8], _: &Profile| {
        first.get_or_insert_with(|| fragment.to_vec());
        Ok(())
    };
    Fragmenter::new(Rule::new(6, 1 << 24)).cut(&mut &vec![0; 1 << 20][..], each).unwrap();
    first.unwrap()
}

/// A tree with a bit of everything.
fn plant(scratch: &Scratch) {
    let mut rng = Rng::with_seed(1);
    let text = data::text(&mut rng, 200_000);
    scratch.write("tree/text.txt", &text, LONG_AGO);
    scratch.write("tree/inner/copy.TXT", &text, LONG_AGO + 1);
    scratch.write("tree/inner/deeper/binary", &data::binary(&mut rng, 100_000), LONG_AGO + 2);
    scratch.write("tree/noise", &data::random(&mut rng, 50_000), LONG_AGO + 3);
    scratch.write("tree/zeros", &zeros_that_end_at_a_cut(), LONG_AGO + 4);
    for name in
        ["tree/empty".as_bytes(), "tree/日本語".as_bytes(), b"tree/caf\xE9", b"tree/new\nline"]
    {
        scratch.write(name, if name == b"tree/empty" { b"" } else { name }, LONG_AGO + 5);
    }
    fs::create_dir(scratch.at("tree/hollow")).unwrap();
    fs::set_permissions(scratch.at("tree/noise"), fs::Permissions::from_mode(0o751)).unwrap();
}

fn tree(scratch: &Scratch) -> Files {
    files_in(&scratch.at("tree"), b"tree/")
}

/// Each writes every other version, and both read them all.
fn alternate(layout: Layout, is_encrypted: bool, we_begin: bool) {
    let scratch = Scratch::new(layout).encrypted(is_encrypted);
    plant(&scratch);
    let mut history = Vec::new();
    for version in 1..=3 {
        if (version % 2 == 1) == we_begin {
            assert_eq!(scratch.add_tree(), version);
        } else {
            scratch.zpaq("add", &["tree"]);
        }
        history.push(tree(&scratch));
        let changed = [&history[0][&b"tree/text.txt"[..]][..], &[version as u8]].concat();
        scratch.write("tree/text.txt", &changed, LONG_AGO + 100 * version as i64);
        scratch.write(format!("tree/new/{version}"), &changed[..5000 * version as usize], LONG_AGO);
        let _ = fs::remove_dir_all(
            scratch.at(format!("tree/{}", ["inner", "new", "none"][version as usize - 1])),
        );
    }
    assert!(scratch.files() == history[2]);
    for (version, expected) in (1..).zip(&history) {
        assert!(files_of(scratch.open(Some(version))) == *expected);
        let mut by_zpaq = scratch.files_by_zpaq(&["-until", &version.to_string()]);
        // zpaq extracts this one short, if it has stored it itself.
        if !we_begin {
            by_zpaq.insert(b"tree/zeros".into(), expected[&b"tree/zeros"[..]].clone());
        }
        assert!(by_zpaq == *expected, "version {version}");
    }
    if layout == Layout::Indexed {
        scratch.zpaq("extract", &["-index", "theirs.zpaq"]);
        let files = scratch.on_disk();
        assert!(files[&b"index.zpaq"[..]] == files[&b"theirs.zpaq"[..]]);
    }
}

#[test]
fn plain_archives_are_written_alternately() {
    for layout in [Layout::Single, Layout::Parts, Layout::Indexed] {
        alternate(layout, false, true);
        alternate(layout, false, false);
    }
}

#[test]
fn encrypted_archives_are_written_alternately() {
    for layout in [Layout::Single, Layout::Parts, Layout::Indexed] {
        alternate(layout, true, true);
        alternate(layout, true, false);
    }
}

#[test]
fn times_modes_and_empty_folders_go_both_ways() {
    let (ours, theirs) = (Scratch::new(Layout::Single), Scratch::new(Layout::Single));
    plant(&ours);
    ours.add_tree();
    ours.files_by_zpaq(&[]);
    plant(&theirs);
    theirs.zpaq("add", &["tree"]);
    theirs.open(None).extract(&theirs.at("out"), None).unwrap();
    for scratch in [&ours, &theirs] {
        for name in ["tree/noise", "tree/inner/copy.TXT", "tree/hollow", "tree/empty"] {
            let facts = |path| fs::metadata(path).map(|file| (file.mode(), file.mtime())).unwrap();
            assert_eq!(facts(scratch.at(format!("out/{name}"))), facts(scratch.at(name)), "{name}");
        }
    }
    // Neither finds anything to add to what the other wrote.
    let before = ours.on_disk();
    ours.zpaq("add", &["tree"]);
    assert!(ours.on_disk() == before);
    assert_eq!(theirs.add_tree(), 1);
}

#[test]
fn each_deduplicates_against_the_other() {
    let mut rng = Rng::with_seed(2);
    let contents =
        [data::mixed(&mut rng, 900_000), vec![7; 600_000], data::text(&mut rng, 300_000)];
    for (fragment, we_begin) in [(6, true), (6, false), (0, true), (3, false), (9, true)] {
        let mut scratch = Scratch::new(Layout::Single).method("0");
        scratch.options.fragment = fragment;
        let mut counts = Vec::new();
        for (name, is_ours) in [("tree/first", we_begin), ("tree/second", !we_begin)] {
            scratch.write(name, &contents.concat(), LONG_AGO);
            if is_ours {
                scratch.add_tree();
            } else {
                scratch.zpaq("add", &["tree", "-method", "0", "-fragment", &fragment.to_string()]);
            }
            counts.push(scratch.catalogue().fragments.next_id());
        }
        assert!(counts[0] > 2 && counts[1] == counts[0], "{counts:?} for {fragment}");
        assert!(scratch.files() == tree(&scratch));
    }
}

#[test]
fn streaming_archives_go_both_ways() {
    for is_encrypted in [false, true] {
        let scratch = Scratch::new(Layout::Streaming).encrypted(is_encrypted).method("10");
        plant(&scratch);
        let capacity = (1 << 20) - 4096;
        scratch.write("tree/one block", &vec![1; capacity], LONG_AGO);
        scratch.add_tree();
        assert_eq!(scratch.take_reports(), [(Some(b"tree/hollow/".into()), Status::Unsupported)]);
        let before = scratch.on_disk();
        scratch.add_tree();
        assert!(scratch.on_disk() == before);

        scratch.write("tree/theirs", b"appended by zpaq", LONG_AGO);
        scratch.zpaq("add", &["tree/theirs", "-method", "s4.0"]);
        scratch.write("tree/noise", &data::text(&mut Rng::with_seed(3), capacity + 1), LONG_AGO);
        scratch.add_tree();
        // Shorter than a commit block.
        let tiny = file("t", 0);
        scratch.add(&tiny).unwrap();
        let expected = merged([&tree(&scratch), &tiny]);
        assert!(scratch.files() == expected && scratch.files_by_zpaq(&[]) == expected);
    }
}

#[test]
fn zpaq_extracts_every_kind_of_model() {
    let text = b"comp 0 0 0 0 1 0 cm 16 32 hcomp halt end".into();
    let named = ["lzp", "bwt", "auto"].map(|name| Method::named(name.as_bytes()).unwrap());
    let methods =
        ["0", "2", "3", "4", "5", "x0,3ci1"].map(|text| Method::parse(text.as_bytes()).unwrap());
    let others = [ModelChoice::Level(1), ModelChoice::Config { text, args: [0; 9] }];
    let files = merged([&file("some", 6000), &file("none", 0)]);
    for model in methods.into_iter().chain(named).map(ModelChoice::Method).chain(others) {
        for layout in [Layout::Single, Layout::Streaming] {
            let mut scratch = Scratch::new(layout);
            scratch.options.codec.model = model.clone();
            scratch.add(&files).unwrap();
            assert!(scratch.files() == files && scratch.files_by_zpaq(&[]) == files, "{model:?}");
        }
    }
}

#[test]
fn zpaq_reads_any_number_of_entries() {
    // The second fills its index block exactly at its last entry.
    for count in [0, 501, 1200] {
        let scratch = Scratch::new(Layout::Single);
        let files = (0..count).map(|number| (format!("{number:011}").into(), vec![number as u8]));
        let files: Files = files.collect();
        assert_eq!(scratch.add(&files).unwrap(), 1);
        assert!(scratch.files() == files && scratch.files_by_zpaq(&[]) == files);
    }
}
