//! Any bytes decode alike in one call, in pushed pieces and step by step, and on any engine.

use fastrand::Rng;

use super::input::{OUTPUT_LIMIT, choices, limited_options, piece_size, sample};
use super::outcome::Outcome;
use crate::crypto::Sha1;
use crate::engine::Engine;
use crate::error::Result;
use crate::format::MachineSize;
use crate::stream::{
    Compressor, Decompresser, IncrementalDecompressor, Options, decompress, decompress_buffer,
    stated_size,
};
use crate::testing::config::config_with;
use crate::testing::transform::{payload, programs};
use crate::zpaql::assemble;

pub(super) fn check(mut stream: &[u8]) -> bool {
    let [flags, piece, room] = choices(&mut stream);
    let options = |jit| Options {
        engine: Engine { jit, simd: flags & 1 != 0, threads: 1 },
        verify_checksums: flags & 2 != 0,
        ..limited_options()
    };
    let whole = Outcome::of(|output| decompress(&mut { stream }, output, &options(true)));
    let pushed = Outcome::of(|output| {
        push(stream, [piece, room].map(piece_size), output, &options(flags & 4 != 0))
    });
    // The work allowance grows with the input consumed, which depends on the size of the pieces.
    if whole.hit_limit() || pushed.hit_limit() {
        whole.assert_same_start(&pushed, "pushed");
        return false;
    }
    whole.assert_agrees(&pushed, "pushed");

    if let Some(claimed) = stated_size(stream).filter(|&size| size <= OUTPUT_LIMIT) {
        in_place(stream, claimed as usize, options(true));
    }

    let (quota, skip) = (piece_size(room) as u64, flags >> 4 == 15);
    let stepped = Outcome::of(|output| step(stream, quota, skip, output, &options(true)));
    if whole.end.is_ok() && !skip && !stepped.hit_limit() {
        whole.assert_agrees(&stepped, "stepped");
    }
    whole.end.is_ok()
}

/// Threads cut the buffer up by the sizes that the stream claims.
fn in_place(stream: &[u8], claimed: usize, mut options: Options) {
    let [one, two] = [1, 2].map(|threads| {
        options.engine.threads = threads;
        Outcome::of(|output| {
            let mut buffer = vec![0; claimed];
            decompress_buffer(stream, &mut buffer, &options).map(|n| output.extend(&buffer[..n]))
        })
    });
    one.assert_agrees(&two, "in place");
}

fn push(stream: &[u8], sizes: [usize; 2], output: &mut Vec<u8>, options: &Options) -> Result<()> {
    let [piece, room] = sizes;
    let (mut decompressor, mut out) = (IncrementalDecompressor::new(options), vec![0; room]);
    let mut rest = stream;
    loop {
        let finishing = rest.is_empty();
        let flow = match finishing {
            true => decompressor.finish(&mut out)?,
            false => decompressor.push(&rest[..piece.min(rest.len())], &mut out)?,
        };
        output.extend(&out[..flow.produced]);
        rest = &rest[flow.consumed..];
        if finishing && !flow.more_output {
            return Ok(());
        }
        assert!(flow.consumed + flow.produced > 0, "no progress");
    }
}

fn step(
    mut stream: &[u8],
    quota: u64,
    skip: bool,
    output: &mut Vec<u8>,
    options: &Options,
) -> Result<()> {
    let (mut decompresser, source) = (Decompresser::new(options), &mut stream);
    while decompresser.find_block(source)?.is_some() {
        while decompresser.find_filename(source)?.is_some() {
            decompresser.read_comment(source)?;
            while !skip && decompresser.decompress(source, output, Some(quota))? {}
            decompresser.read_segment_end(source)?;
        }
    }
    Ok(())
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    [vec![rng.u8(..), rng.u8(..), rng.u8(..)], valid_stream(rng)].concat()
}

/// Blocks with tiny tables, and a random post-processor, a known one or none.
pub(super) fn valid_stream(rng: &mut Rng) -> Vec<u8> {
    let (mut compressor, mut stream) = (Compressor::new(&Options::default()), Vec::new());
    let sink = &mut stream;
    for _ in 0..rng.u8(1..3) {
        let (count, with_pcomp) = (rng.u8(..2) * rng.u8(1..6), rng.u8(..3) == 0);
        let model = assemble(config_with(rng, count, with_pcomp).as_bytes(), &[]).unwrap();
        let known = (!with_pcomp && rng.u8(..4) > 0).then(|| rng.choice(programs()).unwrap());
        let mut header = model.header.bytes().to_vec();
        let mut segments = rng.u8(1..3);
        if let Some((transform, _)) = known {
            let MachineSize { h_bits, m_bits } = transform.machine_size();
            header[4..6].copy_from_slice(&[h_bits.min(10), m_bits.min(10)]);
            segments = if h_bits > 0 { 1 } else { segments };
        }
        if rng.bool() {
            compressor.write_tag(sink).unwrap();
        }
        compressor.start_block_header(&header, sink).unwrap();
        for segment in 0..segments {
            let (mut data, mut sha1) = (sample(rng, 120), Sha1::new());
            let stated = if rng.u8(..4) > 0 { data.len() } else { 9 };
            compressor.start_segment(b"name", stated.to_string().as_bytes(), sink).unwrap();
            if segment == 0 {
                let program = known.map(|(_, program)| program).or(model.pcomp.as_ref());
                compressor.post_process(program.map(Vec::as_slice), sink).unwrap();
            }
            sha1.update(&data);
            if let Some(&(transform, _)) = known {
                data = payload(transform, &data);
            }
            compressor.compress(&mut &data[..], sink, None).unwrap();
            let checksum = (!with_pcomp && rng.bool()).then(|| sha1.finish());
            compressor.end_segment(checksum.as_ref(), sink).unwrap();
        }
        compressor.end_block(sink).unwrap();
    }
    stream
}
