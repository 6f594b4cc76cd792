//! The streaming format: a block for each file, or for each piece of a large one.

use super::blocks::Labels;
use super::packer::block_capacity;
use super::queue::{Block, Line, reserve};
use super::stat::Facts;
use crate::archive::attributes::Attributes;
use crate::archive::date::Date;
use crate::error::{Error, Result, Status};
use crate::stream::{ModelChoice, Source};

const READ_SIZE: usize = 256 << 10;

/// Refuses what the format cannot hold.
pub(super) fn check_name(name: &[u8]) -> Result<()> {
    let why = if name.ends_with(b"/") {
        "a streaming archive has no entries for folders"
    } else if name.contains(&b'\\') {
        "a streaming archive cannot have a backslash in a name"
    } else {
        return Ok(());
    };
    Err(Error::new(Status::Unsupported, why))
}

pub(super) struct Streamer {
    model: ModelChoice,
    /// Some blocks of a file are on their way, so the transaction is lost if the rest fails.
    pub is_within_file: bool,
}

impl Streamer {
    pub fn new(model: &ModelChoice) -> Self {
        Self { model: model.clone(), is_within_file: false }
    }

    pub fn add(
        &mut self,
        name: &[u8],
        facts: Facts,
        source: &mut dyn Source,
        line: &mut Line,
    ) -> Result<()> {
        let date = Date::from_unix(facts.time).0;
        let remark = match facts.attributes {
            Attributes::Unix(mode) => format!("{date} u{mode}"),
            _ => date.to_string(),
        };
        let mut labels = Labels { filename: name.into(), remark: Some(remark.into()) };
        let (mut model, capacity) = (self.model.clone(), block_capacity(&self.model));
        loop {
            let data = read_block(source, capacity, line)?;
            let (size, block_model) = (data.len(), model.clone());
            if let ModelChoice::Method(method) = &mut model {
                method.advance(&data);
            }
            if size > 0 || !self.is_within_file {
                line.submit(Block { data, content: size as u64, labels, model: block_model })?;
            }
            self.is_within_file = size == capacity;
            if !self.is_within_file {
                return Ok(());
            }
            labels = Labels { filename: Vec::new(), remark: None };
        }
    }
}

fn read_block(source: &mut dyn Source, capacity: usize, line: &mut Line) -> Result<Vec<u8>> {
    let (mut data, mut filled) = (line.buffer(), 0);
    while filled < capacity {
        if filled == data.len() {
            let more = filled.clamp(4096, READ_SIZE).min(capacity - filled);
            reserve(&mut data, more, capacity)?;
            data.resize(filled + more, 0);
        }
        line.tick(0)?;
        match source.read(&mut data[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    data.truncate(filled);
    Ok(data)
}
