//! For callers that cut and schedule blocks themselves.

use super::block_job::{BlockData, BlockJob};
use super::io::Sink;
use super::meter::JobMeter;
use super::options::{ModelChoice, Options};
use super::parallel::Lanes;
use super::whole::compress_block;
use crate::error::Result;
use crate::method::Method;

/// Like [`compress_block`], but it saves a copy and may leave anything in `data`.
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

/// How many blocks the threads and the memory limit allow at once, and the memory limit of each.
pub(crate) fn blocks_at_once(options: &Options) -> Result<(usize, Option<u64>)> {
    let (threads, limits) = (options.engine.threads, &options.limits);
    let lanes = match &options.model {
        _ if threads == 1 => None,
        ModelChoice::Method(method) => Lanes::new(method, threads, limits)?,
        // A block that needs more than the default method's is refused, and can be tried alone.
        _ => Lanes::new(&Method::default(), threads, limits)?,
    };
    Ok(lanes.map_or((1, limits.memory), |lanes| (lanes.count, Some(lanes.memory_each))))
}
