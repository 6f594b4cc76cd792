//! The settings of archives.

use std::path::PathBuf;
use std::sync::Arc;

use zeroize::Zeroizing;

use crate::error::Error;
use crate::stream::Options;

/// Hears of a problem with the named file, or with the archive itself.
pub(crate) type Report = Arc<dyn Fn(Option<&[u8]>, &Error) + Send + Sync>;

#[derive(Clone)]
pub(crate) struct ArchiveOptions {
    pub codec: Options,
    pub password: Option<Zeroizing<Vec<u8>>>,
    pub report: Option<Report>,
    pub index: Option<PathBuf>,
    pub until_version: Option<u64>,
    /// Seconds since 1970.
    pub until_time: Option<i64>,
    /// Whether an archive with a damaged index opens.
    pub recover: bool,
    pub overwrite: bool,
    pub cache_size: u64,
    /// Fragments average 2 to this power KiB.
    pub fragment: u8,
    pub streaming: bool,
    /// Whether adding reads files whose size and date are unchanged.
    pub reread: bool,
}

impl ArchiveOptions {
    pub fn password(&self) -> Option<&[u8]> {
        self.password.as_ref().map(|password| password.as_slice())
    }

    pub fn report(&self, name: Option<&[u8]>, problem: &Error) {
        if let Some(report) = &self.report {
            report(name, problem);
        }
    }
}

impl Default for ArchiveOptions {
    fn default() -> Self {
        Self {
            codec: Options::default(),
            password: None,
            report: None,
            index: None,
            until_version: None,
            until_time: None,
            recover: false,
            overwrite: false,
            cache_size: 128 << 20,
            fragment: 6,
            streaming: false,
            reread: false,
        }
    }
}
