//! Random adds, changes, deletions and rollbacks, held against a list of what each version has.

use super::*;

/// Few names, so that they are reused, and so that files and folders take each other's places.
fn random_name(rng: &mut Rng) -> String {
    let parts = (0..rng.usize(1..4)).map(|_| ["a", "b", "a.c"][rng.usize(..3)]);
    ["tree"].into_iter().chain(parts).collect::<Vec<_>>().join("/")
}

/// Often an edited copy of another file.
fn random_contents(rng: &mut Rng, files: &Files) -> Vec<u8> {
    let mut contents = files.values().nth(rng.usize(..=files.len())).cloned().unwrap_or_default();
    let (at, size) = (rng.usize(..=contents.len()), [0, 10, 4000][rng.usize(..3)]);
    contents.splice(at..at, data::mixed(rng, size));
    contents
}

fn is_inside(name: &[u8], folder: &[u8]) -> bool {
    name.strip_prefix(folder).is_some_and(|rest| rest.starts_with(b"/"))
}

fn change_on_disk(scratch: &Scratch, rng: &mut Rng, time: i64) {
    let name = random_name(rng);
    let contents = random_contents(rng, &files_in(&scratch.at("tree"), b""));
    let _ = fs::remove_dir_all(scratch.at(&name));
    for above in Path::new(&name).ancestors() {
        let _ = fs::remove_file(scratch.folder.path().join(above));
    }
    if rng.u8(..4) > 0 {
        scratch.write(name, &contents, time);
    }
}

/// Changes `files` as the transaction should.
fn change_by_calls(transaction: &mut Transaction, files: &mut Files, rng: &mut Rng) {
    let name = random_name(rng).into_bytes();
    let covered = |other: &Vec<u8>| *other == name || is_inside(other, &name);
    let (contents, is_deletion) = (random_contents(rng, files), rng.u8(..3) == 0);
    let has_folder = files.keys().any(|other| is_inside(other, &name));
    if !is_deletion && (has_folder || files.keys().any(|other| is_inside(&name, other))) {
        return assert_eq!(status(add_buffer(transaction, &name, &contents)), Some(Status::Exists));
    }
    // This also clears away an empty folder, which the model does not know of.
    let deleted = transaction.delete(&name);
    assert!(deleted.is_ok() || !files.keys().any(covered));
    files.retain(|other, _| !covered(other));
    if !is_deletion {
        add_buffer(transaction, &name, &contents).unwrap();
        files.insert(name, contents);
    }
}

fn play(layout: Layout, seed: u64) {
    let (mut scratch, rng) = (Scratch::new(layout), &mut Rng::with_seed(seed));
    (scratch.options.fragment, scratch.options.codec.engine.threads) = (0, rng.usize(1..4));
    fs::create_dir(scratch.at("tree")).unwrap();
    assert_eq!(scratch.add_tree(), 1);
    let mut history = vec![Files::new()];
    for step in 1..=40 {
        println!("{layout:?}, seed {seed}, step {step}");
        let mut files = history[history.len() - 1].clone();
        let kind = rng.u8(..10);
        if kind == 0 {
            history.truncate(rng.usize(1..=history.len()));
            scratch.truncate(history.len() as u64).unwrap();
        } else {
            let mut transaction = scratch.begin().unwrap();
            if rng.bool() {
                (0..rng.u8(..4)).for_each(|_| change_on_disk(&scratch, rng, LONG_AGO + step));
                let added = transaction.add_path(&scratch.at("tree"), Some(b"tree")).unwrap();
                assert_eq!(added.count, 0);
                files = files_in(&scratch.at("tree"), b"tree/");
            }
            (0..rng.u8(..4)).for_each(|_| change_by_calls(&mut transaction, &mut files, rng));
            if kind > 1 {
                let version = transaction.commit().unwrap() as usize;
                history.extend((version > history.len()).then(|| files.clone()));
                assert!(version == history.len() && history[version - 1] == files);
            }
        }
        assert_eq!(scratch.catalogue().versions.len(), history.len());
        assert!(scratch.files() == history[history.len() - 1]);
    }
    for (version, files) in (1..).zip(&history) {
        assert!(files_of(scratch.open(Some(version))) == *files);
    }
    assert!(scratch.files_by_zpaq(&[]) == history[history.len() - 1]);
}

#[test]
fn random_histories_match_the_model() {
    for seed in 0..9 {
        play([Layout::Single, Layout::Parts, Layout::Indexed][seed as usize % 3], seed);
    }
}
