//! Collects what goes wrong in a call that carries on, and sums it up at the end.

use super::options::ArchiveOptions;
use crate::error::{Error, Result};

pub(super) struct Problems<'a> {
    options: &'a ArchiveOptions,
    /// The first sign of damage, or else the first problem.
    worst: Option<Error>,
    count: usize,
}

impl<'a> Problems<'a> {
    /// Starts from the damage that opening has reported already.
    pub fn new(options: &'a ArchiveOptions, damage: &[Error]) -> Self {
        Self { options, worst: damage.first().cloned(), count: damage.len() }
    }

    pub fn add(&mut self, name: Option<&[u8]>, problem: &Error) {
        self.options.report(name, problem);
        self.count += 1;
        if self.worst.as_ref().is_none_or(|worst| problem.is_damage() && !worst.is_damage()) {
            self.worst = Some(name.map_or_else(|| problem.clone(), |name| about(name, problem)));
        }
    }

    pub fn into_result(self) -> Result<()> {
        match (self.worst, self.count) {
            (None, _) => Ok(()),
            (Some(worst), 1) => Err(worst),
            (Some(worst), count) => {
                Err(Error::new(worst.status, format!("{worst} (one of {count} problems)")))
            }
        }
    }
}

/// Puts the name before the message, or its end if it is so long that it would crowd that out.
pub(super) fn about(name: &[u8], problem: &Error) -> Error {
    let skipped = name.len().saturating_sub(200);
    let (dots, name) = (if skipped > 0 { "..." } else { "" }, &name[skipped..]);
    let name = String::from_utf8_lossy(name).replace(char::is_control, "?");
    Error::new(problem.status, format!("{dots}{name}: {problem}"))
}

pub(super) fn lost_fragment() -> Error {
    Error::corrupt("part of the file's data is missing from the archive")
}
