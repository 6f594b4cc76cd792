//! Whole streams, compared with libzpaq 7.15 and with the zpaq program.

mod archives;
mod models;

use super::oracle::{Block, Segment};
use crate::engine::Engine;
use crate::error::Result;
use crate::stream::{Compressor, Decompresser, Options};

fn options(engine: Engine) -> Options {
    Options { engine, ..Options::default() }
}

/// Our counterpart of `Oracle::compress`.
fn compress(engine: Engine, config: &str, segments: &[Segment]) -> Result<Vec<u8>> {
    let mut stream = Vec::new();
    let mut compressor = Compressor::new(&options(engine));
    compressor.start_block_config(config.as_bytes(), &[], &mut stream)?;
    finish_block(&mut compressor, segments, &mut stream)?;
    Ok(stream)
}

fn finish_block(
    compressor: &mut Compressor,
    segments: &[Segment],
    out: &mut Vec<u8>,
) -> Result<()> {
    for segment in segments {
        compressor.start_segment(&segment.filename, &segment.comment, out)?;
        compressor.compress(&mut &segment.data[..], out, None)?;
        compressor.end_segment(segment.checksum.as_ref(), out)?;
    }
    compressor.end_block(out)
}

/// Our counterpart of `Oracle::list`.
fn list(engine: Engine, mut stream: &[u8]) -> Result<Vec<Block>> {
    let source = &mut stream;
    let mut decompresser = Decompresser::new(&options(engine));
    let mut blocks = Vec::new();
    while let Some(memory) = decompresser.find_block(source)? {
        let header = decompresser.hcomp()?.to_vec();
        let mut block = Block { memory, header, pcomp: None, segments: Vec::new() };
        while let Some(filename) = decompresser.find_filename(source)?.map(<[u8]>::to_vec) {
            let comment = decompresser.read_comment(source)?.to_vec();
            let mut data = Vec::new();
            decompresser.decompress(source, &mut data, None)?;
            block.pcomp = decompresser.pcomp().map(|pcomp| pcomp[2..].to_vec());
            let checksum = decompresser.read_segment_end(source)?;
            block.segments.push(Segment { filename, comment, data, checksum });
        }
        blocks.push(block);
    }
    Ok(blocks)
}

/// Every engine finds in `stream` all that the oracle found. It prints no bulk data if not.
#[track_caller]
fn assert_decodes_as(stream: &[u8], expected: &[Block], case: &str) {
    for engine in Engine::ALL {
        let blocks = list(engine, stream).unwrap_or_else(|e| panic!("{case}, {engine:?}: {e}"));
        let memory = |blocks: &[Block]| blocks.iter().map(|block| block.memory).collect::<Vec<_>>();
        assert_eq!(memory(&blocks), memory(expected), "{case}: the memory estimates differ");
        assert!(blocks == expected, "{case}: {engine:?} decodes differently");
    }
}
