//! Compresses one block with its labels, and makes the small blocks of the journal.

use crate::archive::block_name::{BlockName, COMMENT_SUFFIX, Kind};
use crate::archive::date::Date;
use crate::error::Result;
use crate::method::Method;
use crate::stream::{ModelChoice, Options, compress_scratch};

/// The size of a commit block, which is rewritten in place.
pub(super) const COMMIT_SIZE: usize = 104;

/// A block's segment has this name, and a comment of its size and the remark.
#[derive(Clone)]
pub(super) struct Labels {
    pub filename: Vec<u8>,
    pub remark: Option<Vec<u8>>,
}

impl From<BlockName> for Labels {
    fn from(name: BlockName) -> Self {
        Self { filename: name.to_bytes(), remark: Some(COMMENT_SUFFIX.into()) }
    }
}

/// Unless it fails for lack of memory, it may leave anything in `data`.
pub(super) fn compress(data: &mut [u8], labels: Labels, codec: Options) -> Result<Vec<u8>> {
    let Labels { filename, remark: mut comment } = labels;
    // Only methods put the size there by themselves.
    if !matches!(codec.model, ModelChoice::Method(_)) {
        let size = data.len().to_string().into_bytes();
        comment = Some([size].into_iter().chain(comment).collect::<Vec<_>>().join(&b' '));
    }
    let mut block = Vec::new();
    compress_scratch(data, &mut block, Options { filename, comment, checksum: true, ..codec })?;
    Ok(block)
}

/// A commit, hash or index block.
pub(super) fn journal_block(name: BlockName, contents: &mut [u8]) -> Result<Vec<u8>> {
    let method = Method::parse(if name.kind == Kind::Index { b"1" } else { b"0" })?;
    compress(
        contents,
        name.into(),
        Options { model: ModelChoice::Method(method), ..Options::default() },
    )
}

/// Opens a transaction whose first fragment is `number`. Without the size of its data blocks it
/// hides all that follows.
pub(super) fn commit_block(date: Date, number: u32, data_size: Option<u64>) -> Result<Vec<u8>> {
    let name = BlockName { date, kind: Kind::Commit, number };
    journal_block(name, &mut data_size.unwrap_or(u64::MAX).to_le_bytes())
}

/// Whether `found` is a commit block that was only partly rewritten.
pub(super) fn is_torn_commit(found: &[u8]) -> Result<bool> {
    const NAME: std::ops::Range<usize> = 28..56;
    const SIZE: std::ops::Range<usize> = 70..78;
    let name = found.get(NAME).and_then(BlockName::parse).filter(|_| found.len() == COMMIT_SIZE);
    let Some(BlockName { date, kind: Kind::Commit, number }) = name else { return Ok(false) };
    let before = commit_block(date, number, None)?;
    let after = commit_block(date, number, found[SIZE].try_into().map(u64::from_le_bytes).ok())?;
    let is_splice = |front: &[u8], back: &[u8]| {
        (0..COMMIT_SIZE).any(|at| found[..at] == front[..at] && found[at..] == back[at..])
    };
    let has_old_start = found[..SIZE.end] == before[..SIZE.end];
    Ok(found != after && (has_old_start || is_splice(&after, &before)))
}
