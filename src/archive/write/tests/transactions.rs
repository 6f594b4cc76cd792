//! Abandoning, threads, limits, progress and the packing of blocks.

use super::*;
use crate::error::Error;
use crate::stream::{Progress, Source, blocks_at_once, compress};
use crate::testing::image::{Format, Scene, image};
use crate::testing::jpeg::Picture;

#[test]
fn an_abandoned_transaction_leaves_no_trace() {
    let large = data::random(&mut Rng::with_seed(1), 3 << 20);
    for layout in LAYOUTS {
        let mut scratch = Scratch::new(layout).method("00");
        scratch.options.codec.engine.threads = 1;
        for _ in ["new", "existing"] {
            let (before, mut transaction) = (scratch.on_disk(), scratch.begin().unwrap());
            add_buffer(&mut transaction, b"large", &large).unwrap();
            assert!(scratch.on_disk().values().any(|file| file.len() > 1_000_000));
            drop(transaction);
            assert!(scratch.on_disk() == before);
            scratch.add(&file("small", 10)).unwrap();
        }
    }
}

#[test]
fn refusals_leave_a_transaction_usable_and_failures_end_it() {
    struct Failing;
    impl Source for Failing {
        fn read(&mut self, _: &mut [u8]) -> Result<usize> {
            Err(Error::new(Status::Callback, "failed"))
        }
    }
    let scratch = Scratch::new(Layout::Single);
    let mut transaction = scratch.begin().unwrap();
    for name in [&b""[..], b"../up", b"a/../b", b"a/.", b"folder/", &[b'x'; 65_536]] {
        assert_eq!(
            status(add_buffer(&mut transaction, name, b"data")),
            Some(Status::InvalidArgument)
        );
    }
    assert_eq!(status(transaction.delete(b"absent")), Some(Status::NotFound));
    add_buffer(&mut transaction, b"folder/", b"").unwrap();
    add_buffer(&mut transaction, b"file", b"data").unwrap();
    for name in [&b"folder"[..], b"file/inside"] {
        assert_eq!(status(add_buffer(&mut transaction, name, b"")), Some(Status::Exists));
    }
    assert_eq!(transaction.commit(), Ok(1));
    assert_eq!(status(transaction.commit()), Some(Status::CallOrder));

    let mut transaction = scratch.begin().unwrap();
    let entry = NewEntry { name: b"unreadable", ..NewEntry::default() };
    assert_eq!(status(transaction.add_source(entry, &mut Failing)), Some(Status::Callback));
    assert_eq!(status(transaction.commit()), Some(Status::Callback));
    assert_eq!(scratch.add(&Files::new()), Ok(1));
    assert_eq!(status(scratch.truncate(2)), Some(Status::NotFound));
}

/// Six files of half a block each, for the methods "00" and "10".
fn halves() -> Files {
    (0..6).flat_map(|number| file(&number.to_string(), 500_000)).collect()
}

#[test]
fn threads_change_nothing_and_progress_adds_up() {
    let (files, mut sizes) = (halves(), Vec::new());
    for threads in [1, 2, 5] {
        let mut scratch = Scratch::new(Layout::Single).method("10");
        let (heard, caller) = (Arc::new(Mutex::new(Vec::new())), std::thread::current().id());
        let counts = Arc::clone(&heard);
        scratch.options.codec.engine.threads = threads;
        scratch.options.codec.progress = Some(Progress::new(move |input, output| {
            counts.lock().unwrap().push((input, output));
            std::thread::current().id() == caller
        }));
        scratch.add(&files).unwrap();
        scratch.options.codec.progress = None;
        let (heard, size) = (heard.lock().unwrap(), fs::metadata(&scratch.path).unwrap().len());
        assert!(heard.len() > 2 && heard.is_sorted() && heard.last() == Some(&(3_000_000, size)));
        assert!(scratch.files() == files);
        sizes.push(size);
    }
    assert_eq!(sizes, [sizes[0]; 3]);
}

#[test]
fn limits_and_cancelling_abandon_the_transaction() {
    let mut scratch = Scratch::new(Layout::Single).method("10");
    scratch.add(&file("old", 10)).unwrap();
    let (before, files, codec) = (scratch.on_disk(), halves(), scratch.options.codec.clone());
    for expected in [Status::Cancelled, Status::Limit, Status::Limit].into_iter().enumerate() {
        let settings = &mut scratch.options.codec;
        *settings = codec.clone();
        match expected.0 {
            0 => settings.progress = Some(Progress::new(|input, _| input < 1_500_000)),
            1 => settings.limits.output = 100_000,
            _ => settings.limits.memory = Some(500_000),
        }
        assert_eq!(status(scratch.add(&files)), Some(expected.1));
        assert!(scratch.on_disk() == before);
    }
}

/// The contents of each data block, in bytes.
fn block_sizes(scratch: &Scratch) -> Vec<u64> {
    let fragments = scratch.catalogue().fragments;
    fragments.blocks().iter().map(|block| *fragments.bounds(block).last().unwrap()).collect()
}

#[test]
fn hints_choose_the_method_and_keep_noise_apart() {
    let scratch = Scratch::new(Layout::Single).method("30");
    let mut rng = Rng::with_seed(4);
    scratch.write("tree/noise.a", &data::random(&mut rng, 300_000), LONG_AGO);
    scratch.write("tree/first.b", &data::text(&mut rng, 60_000), LONG_AGO);
    scratch.write("tree/second.b", &data::text(&mut rng, 40_000), LONG_AGO);
    scratch.add_tree();
    assert_eq!(block_sizes(&scratch), [300_000, 100_000]);
    // The byte after a header's sizes is the number of its components: none, and BWT's two.
    let (bytes, catalogue) = (fs::read(&scratch.path).unwrap(), scratch.catalogue());
    let components = catalogue.fragments.blocks().iter().map(|block| {
        let header = &bytes[block.place.start as usize + 20..];
        (header[2] > 0, header[4])
    });
    assert!(components.eq([(false, 0), (true, 2)]));
}

#[test]
fn pictures_get_blocks_and_models_of_their_own() {
    let (mut scratch, rng) = (Scratch::new(Layout::Single), &mut Rng::with_seed(6));
    let bitmap = image(rng, Format::Bmp24, Scene::Photograph, (120, 100)).0;
    let jpeg = Picture::plain(320, 240).write(rng).bytes;
    let mut files = merged([&file("a", 500), &file("z", 700)]);
    files.extend(
        [("b.bmp", &bitmap), ("c.jpg", &jpeg), ("copy.jpg", &jpeg)]
            .map(|(name, data)| (name.into(), data.clone())),
    );
    scratch.options.codec.model = ModelChoice::Method(Method::named(b"auto").unwrap());
    scratch.options.fragment = 2;
    scratch.add(&files).unwrap();
    assert_eq!(block_sizes(&scratch), [500, bitmap.len() as u64, jpeg.len() as u64, 700]);
    assert!(scratch.files() == files && scratch.files_by_zpaq(&[]) == files);

    // Their blocks have the header that they get outside an archive, which is not the general one.
    let (bytes, catalogue) = (fs::read(&scratch.path).unwrap(), scratch.catalogue());
    let header =
        |block: usize| &bytes[catalogue.fragments.blocks()[block].place.start as usize..][..40];
    for (block, picture) in [(1, bitmap), (2, jpeg)] {
        let mut alone = Vec::new();
        compress(&mut &picture[..], &mut alone, &scratch.options.codec).unwrap();
        assert!(alone.starts_with(header(block)) && header(block) != header(0));
    }
}

#[test]
fn blocks_that_outgrow_their_share_of_memory_run_alone() {
    let mut scratch = Scratch::new(Layout::Streaming);
    let (codec, text) = (&mut scratch.options.codec, b"comp 0 0 0 0 1 0 cm 26 32 hcomp halt end");
    codec.model = ModelChoice::Config { text: text.into(), args: [0; 9] };
    (codec.engine.threads, codec.limits.memory) = (2, Some(400 << 20));
    assert!(matches!(blocks_at_once(codec), Ok((2, Some(..0x1000_0000)))));
    let files = (0..5).flat_map(|number| file(&number.to_string(), 100)).collect();
    scratch.add(&files).unwrap();
    assert!(scratch.files() == files);
}
