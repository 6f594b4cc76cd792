//! Several writers at once.

use std::rc::Rc;

use super::faults::before_the_next_change;
use super::*;

#[test]
fn a_second_writer_is_refused_until_the_first_ends() {
    for layout in LAYOUTS {
        let scratch = Scratch::new(layout);
        for name in ["new", "existing"] {
            let mut first = scratch.begin().unwrap();
            add_buffer(&mut first, name.as_bytes(), b"data").unwrap();
            assert!(scratch.begin().err().unwrap().message.contains("another writer"));
            assert_eq!(status(scratch.truncate(0)), Some(Status::Io));
            first.commit().unwrap();
        }
        assert_eq!(scratch.files().len(), 2);
    }
}

/// Four writers each add `count` versions, and try again whenever they are told of the others.
fn race(scratch: &Scratch, count: usize) {
    std::thread::scope(|scope| {
        for writer in 0..4 {
            scope.spawn(move || {
                for number in 0..count {
                    while let Err(error) = scratch.add(&file(&format!("{writer}.{number}"), 500)) {
                        assert!(error.message.contains("another writer"), "{error}");
                        std::thread::yield_now();
                    }
                }
            });
        }
    });
    assert_eq!((scratch.files().len(), scratch.catalogue().versions.len()), (4 * count, 4 * count));
}

#[test]
fn racing_writers_lose_nothing() {
    for layout in [Layout::Single, Layout::Parts, Layout::Indexed] {
        race(&Scratch::new(layout), 5);
        // Most can go wrong while there is no file yet to lock.
        (0..20).for_each(|_| race(&Scratch::new(layout), 1));
    }
}

#[test]
fn a_writer_that_is_overtaken_in_making_an_archive_is_refused_at_once() {
    for layout in LAYOUTS {
        for is_encrypted in [false, true] {
            let scratch = Rc::new(Scratch::new(layout).encrypted(is_encrypted));
            let rival = Rc::clone(&scratch);
            before_the_next_change(move || assert_eq!(rival.add(&file("theirs", 10)).unwrap(), 1));
            let error = scratch.begin().err().unwrap();
            assert!(error.message.contains("another writer"), "{error}");
            assert!(scratch.on_disk().keys().all(|name| name.ends_with(b".zpaq")));
            scratch.add(&file("ours", 10)).unwrap();
            assert_eq!(scratch.files().len(), 2);
        }
    }
}

#[test]
fn a_dangling_link_is_neither_a_new_archive_nor_another_writer() {
    let scratch = Scratch::new(Layout::Single);
    std::os::unix::fs::symlink("nowhere", &scratch.path).unwrap();
    assert!(scratch.begin().err().unwrap().message.starts_with("cannot open"));
}

#[test]
fn a_writer_that_takes_no_lock_is_noticed() {
    let scratch = Scratch::new(Layout::Single);
    scratch.add(&file("old", 10)).unwrap();
    let mut transaction = scratch.begin().unwrap();
    add_buffer(&mut transaction, b"ours", b"data").unwrap();
    scratch.write("theirs", b"more data", LONG_AGO);
    scratch.zpaq("add", &["theirs"]);
    assert_eq!(status(transaction.commit()), Some(Status::Io));
    assert_eq!(scratch.files().into_keys().collect::<Vec<_>>(), [&b"old"[..], b"theirs"]);

    let mut scratch = scratch.method("00");
    scratch.options.codec.engine.threads = 1;
    let mut transaction = scratch.begin().unwrap();
    add_buffer(&mut transaction, b"ours", &data::random(&mut Rng::with_seed(1), 1 << 21)).unwrap();
    // zpaq takes the transaction for a dead one, and writes its own in that place.
    scratch.write("later", b"still more", LONG_AGO);
    let zpaq = Command::new("zpaq").arg("add").args([&scratch.path, &scratch.at("later")]).output();
    assert!(zpaq.unwrap().status.success());
    drop(transaction);
    assert_eq!(scratch.files().len(), 3);
}
