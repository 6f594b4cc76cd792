//! Files that have a model of their own. Such a model needs its file in one piece, from the start
//! of a block, and so with its duplicate fragments.

use super::{Blocks, Key, trailer_size};
use crate::archive::write::fragmenter::Profile;
use crate::archive::write::queue::Line;
use crate::archive::write::walk::push;
use crate::error::Result;
use crate::format::{append, take};
use crate::method::Method;
use crate::stream::ModelChoice;

/// A smaller picture would gain less from its model than the model takes to store.
const SMALLEST_PICTURE: usize = 16 << 10;

/// Holds up to a block of the file.
pub(super) struct Picture {
    method: Method,
    data: Vec<u8>,
    fragments: Vec<(Key, Profile)>,
}

impl Picture {
    pub fn starting_with(start: &[u8], model: &ModelChoice) -> Option<Self> {
        let ModelChoice::Method(method) = model else { return None };
        let (data, fragments) = Default::default();
        method.wants_own_block(start).then(|| Self { method: method.clone(), data, fragments })
    }

    pub fn put(
        &mut self,
        key: Key,
        data: &[u8],
        profile: &Profile,
        blocks: &mut Blocks,
        ids: &mut Vec<u32>,
        line: &mut Line,
    ) -> Result<()> {
        if self.data.len() + data.len() + trailer_size(self.fragments.len() + 1) > blocks.capacity {
            self.flush(blocks, ids, line)?;
        }
        append(&mut self.data, data)?;
        push(&mut self.fragments, (key, profile.clone()))?;
        line.tick(0)
    }

    /// Gives it a block, unless most of it is in the archive already.
    pub fn flush(
        &mut self,
        blocks: &mut Blocks,
        ids: &mut Vec<u32>,
        line: &mut Line,
    ) -> Result<()> {
        let new = self.fragments.iter().filter(|(key, _)| !blocks.known.contains_key(key));
        let new_size: usize = new.map(|(_, profile)| profile.size).sum();
        let is_alone = new_size >= SMALLEST_PICTURE.max(self.data.len() / 2);
        if is_alone {
            blocks.close(line)?;
        }
        let place = if is_alone { Blocks::store } else { Blocks::put };
        let mut rest = &self.data[..];
        for (key, profile) in self.fragments.drain(..) {
            push(ids, place(blocks, key, take(&mut rest, profile.size), &profile, line)?)?;
        }
        if is_alone {
            blocks.close_with(ModelChoice::Method(self.method.clone()), line)?;
        }
        self.method.advance(&self.data);
        self.data.clear();
        Ok(())
    }
}
