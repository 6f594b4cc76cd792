//! The settings that callers can change.

use super::limits::Limits;
use super::progress::Progress;
use crate::engine::Engine;
use crate::method::Method;

#[derive(Clone, Debug)]
pub(crate) enum ModelChoice {
    Method(Method),
    /// One of the three classic models.
    Level(i32),
    /// ZPAQL source, with the values of `$1` to `$9`.
    Config {
        text: Vec<u8>,
        args: [i32; 9],
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub engine: Engine,
    pub model: ModelChoice,
    pub filename: Vec<u8>,
    /// A method stores a space before it, even if it is empty, as libzpaq does.
    pub comment: Option<Vec<u8>>,
    /// Whether compression saves a checksum.
    pub checksum: bool,
    /// Whether decompression checks those that it finds.
    pub verify_checksums: bool,
    /// Whether decompression refuses what is no block, but before the first.
    pub strict: bool,
    pub limits: Limits,
    pub progress: Option<Progress>,
}

impl Options {
    pub fn comment(&self) -> &[u8] {
        self.comment.as_deref().unwrap_or_default()
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::from_env(),
            model: ModelChoice::Method(Method::default()),
            filename: Vec::new(),
            comment: None,
            checksum: true,
            verify_checksums: true,
            strict: true,
            limits: Limits::default(),
            progress: None,
        }
    }
}
