//! One block from data that the caller has no more use for, which saves a copy of it.

use super::block_job::{BlockData, BlockJob};
use super::io::Sink;
use super::meter::JobMeter;
use super::options::{ModelChoice, Options};
use super::whole::compress_block;
use crate::error::Result;

/// Like [`compress_block`], but it may leave anything in `data`.
pub(crate) fn compress_scratch(
    data: &mut [u8],
    sink: &mut dyn Sink,
    options: Options,
) -> Result<()> {
    let ModelChoice::Method(method) = &options.model else {
        return compress_block(data, sink, &options);
    };
    let (method, mut meter) = (method.clone(), JobMeter::new(&options));
    let Options { engine, filename, comment: remark, checksum, .. } = options;
    BlockJob { method, engine, filename, remark, checksum }.run(
        BlockData::Scratch(data),
        sink,
        &mut meter,
    )
}
