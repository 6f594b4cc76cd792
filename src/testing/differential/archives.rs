//! Data goes both ways between us and the `zpaq` program, which must be installed.

use std::fs;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use sha1::{Digest, Sha1};

use super::{assert_decodes_as, finish_block};
use crate::stream::{self, Compressor, Options};
use crate::testing::config::config_with;
use crate::testing::data;
use crate::testing::oracle::{Model, Oracle, Segment, run};

fn zpaq(directory: &Path, arguments: &[&str]) {
    run(Command::new("zpaq").current_dir(directory).args(arguments).args(["-threads", "1"]));
}

fn file(name: &str, data: Vec<u8>) -> Segment {
    let (comment, checksum) = (data.len().to_string().into(), Some(Sha1::digest(&data).into()));
    Segment { filename: name.into(), comment, data, checksum }
}

#[test]
fn zpaq_extracts_what_we_write() {
    let rng = &mut Rng::with_seed(1);
    let (mut archive, mut files) = (Vec::new(), Vec::new());
    let mut compressor = Compressor::new(&Options::default());
    for block in 0..6 {
        compressor.write_tag(&mut archive).unwrap();
        match block {
            1..=3 => compressor.start_block_level(block, &mut archive).unwrap(),
            _ => {
                let config = config_with(rng, block as u8 * 3, false);
                compressor.start_block_config(config.as_bytes(), &[], &mut archive).unwrap();
            }
        }
        let segments =
            [20_000, 0, 300].map(|len| file(&format!("{block}-{len}"), data::mixed(rng, len)));
        finish_block(&mut compressor, &segments, &mut archive).unwrap();
        files.extend(segments);
    }
    let whole = file("whole", data::text(rng, 30_000));
    let options = Options { filename: whole.filename.clone(), ..Options::default() };
    stream::compress(&mut &whole.data[..], &mut archive, &options).unwrap();
    files.push(whole);

    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("ours.zpaq"), archive).unwrap();
    zpaq(directory.path(), &["extract", "ours.zpaq"]);
    for Segment { filename, data, .. } in files {
        let name = String::from_utf8(filename).unwrap();
        assert!(fs::read(directory.path().join(&name)).unwrap() == data, "{name} differs");
    }
}

#[test]
fn we_decode_every_block_that_zpaq_writes_at_methods_0_to_5() {
    let rng = &mut Rng::with_seed(2);
    let directory = tempfile::tempdir().unwrap();
    let inputs = [("text", data::text(rng, 8000)), ("binary", data::binary(rng, 8000))];
    for method in ["0", "1", "2", "3", "4", "5"] {
        let name = format!("{method}.zpaq");
        // One update each, because zpaq picks a block's model by its contents.
        for (input, data) in &inputs {
            fs::write(directory.path().join(input), data).unwrap();
            zpaq(directory.path(), &["add", &name, input, "-method", method]);
        }
        let archive = fs::read(directory.path().join(name)).unwrap();
        let blocks = Oracle::Jit.list(&archive).unwrap();
        assert_decodes_as(&archive, &blocks, &format!("method {method}"));

        let segments: Vec<_> = blocks.iter().flat_map(|block| &block.segments).collect();
        for segment in &segments {
            assert_eq!(segment.checksum, Some(Sha1::digest(&segment.data).into()));
        }
        for (_, data) in &inputs {
            assert!(segments.iter().any(|segment| segment.data.starts_with(data)));
        }
        let mut joined = Vec::new();
        stream::decompress(&mut &archive[..], &mut joined, &Options::default()).unwrap();
        assert!(joined == Oracle::Jit.decompress(&archive).unwrap(), "method {method}");
    }
}

#[test]
fn we_run_each_post_processor_that_libzpaq_writes() {
    let data = data::mixed(&mut Rng::with_seed(3), 20_000);
    // Packed LZ77, byte LZ77 and BWT, then E8E9 alone and with each of them.
    for transform in 1..=7 {
        let method = format!("x0,{transform},4,0,3,16ci1");
        let stream = Oracle::Jit.compress_method(&method, &data).unwrap();
        let blocks = Oracle::Jit.list(&stream).unwrap();
        assert!(blocks[0].pcomp.is_some() && blocks[0].segments[0].data == data, "{method}");
        assert_decodes_as(&stream, &blocks, &method);
    }
}

#[test]
fn byte_code_taken_from_a_stream_gives_the_same_bytes_again() {
    let rng = &mut Rng::with_seed(4);
    let stream = Oracle::Jit.compress_method("x0,4ci1", &data::binary(rng, 100)).unwrap();
    let block = Oracle::Jit.list(&stream).unwrap().remove(0);
    let (header, pcomp) = (&block.header[..], block.pcomp.as_deref());
    let segment = Segment { data: data::binary(rng, 5000), ..Segment::default() };

    let (mut compressor, mut ours) = (Compressor::new(&Options::default()), Vec::new());
    compressor.start_block_header(header, &mut ours).unwrap();
    compressor.start_segment(b"", b"", &mut ours).unwrap();
    compressor.post_process(pcomp, &mut ours).unwrap();
    compressor.compress(&mut &segment.data[..], &mut ours, None).unwrap();
    compressor.end_segment(None, &mut ours).unwrap();
    compressor.end_block(&mut ours).unwrap();
    assert!(ours == Oracle::Jit.compress(Model::Code { header, pcomp }, &[segment]).unwrap());
}
