//! Finding the start of a block: "zPQ", either at once or after the locator tag.

use super::take;
use crate::error::{Error, Result};

pub(crate) const TAG: [u8; 13] = *b"\x37\x6B\x53\x74\xA0\x31\x83\xD3\x8C\xB2\x28\xB0\xD3";
pub(crate) const MAGIC: [u8; 3] = *b"zPQ";

/// What to do with bytes that do not start a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Junk {
    Skip,
    Refuse,
}

pub(super) struct BlockFinder {
    junk: Junk,
    /// How much of the tag and the magic after it has been seen.
    matched: usize,
    progress: Progress,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    NoInput,
    /// All input so far could be the beginning of a block.
    Promising,
    SkippedJunk,
}

impl BlockFinder {
    /// Starts as if a tag had just passed, which admits an untagged block at this very place.
    pub fn new(junk: Junk) -> Self {
        Self { junk, matched: TAG.len(), progress: Progress::NoInput }
    }

    pub fn is_unused(&self) -> bool {
        self.progress == Progress::NoInput
    }

    /// Returns true once it has consumed the magic.
    pub fn find(&mut self, input: &mut &[u8]) -> Result<bool> {
        while let Some(&expected) = TAG.iter().chain(&MAGIC).nth(self.matched) {
            // The first use of `memchr` asks the processor for its features, which in a virtual
            // machine takes longer than decoding a small stream does.
            if self.matched == 0 && input.first().is_some_and(|&byte| byte != TAG[0]) {
                take(input, memchr::memchr(TAG[0], input).unwrap_or(usize::MAX));
            }
            let Some(&byte) = input.split_off_first() else { return Ok(false) };
            if self.progress == Progress::NoInput {
                self.progress = Progress::Promising;
            }
            if byte == expected {
                self.matched += 1;
                continue;
            }
            // The tag's first byte occurs nowhere else in it, so a match can restart only there.
            let starts_tag = byte == TAG[0];
            if !(starts_tag && self.matched == TAG.len()) {
                if self.junk == Junk::Refuse {
                    return Err(Error::corrupt(
                        "a block is followed by bytes that are no block: damage, or other data",
                    ));
                }
                self.progress = Progress::SkippedJunk;
            }
            self.matched = starts_tag.into();
        }
        Ok(true)
    }

    /// A whole tag is promising whatever came before it.
    pub fn progress(&self) -> Progress {
        match self.progress {
            Progress::SkippedJunk if self.matched >= TAG.len() => Progress::Promising,
            progress => progress,
        }
    }
}
