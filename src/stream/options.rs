//! The settings that callers can change.

use crate::engine::Engine;

#[derive(Clone, Debug)]
pub(crate) enum ModelChoice {
    /// One of the three classic models.
    Level(i32),
    /// ZPAQL source, with the values of `$1` to `$9`.
    Config { text: Vec<u8>, args: [i32; 9] },
}

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub engine: Engine,
    pub model: ModelChoice,
    pub filename: Vec<u8>,
    pub comment: Vec<u8>,
    /// Whether compression saves a checksum.
    pub checksum: bool,
    /// Whether decompression checks those that it finds.
    pub verify_checksums: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::from_env(),
            model: ModelChoice::Level(2),
            filename: Vec::new(),
            comment: Vec::new(),
            checksum: true,
            verify_checksums: true,
        }
    }
}
