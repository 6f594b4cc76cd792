//! Context mixing (specification sections 3 and 4).

mod coder;
mod columns;
mod components;
mod decoder;
mod history;
#[cfg(all(target_arch = "x86_64", unix))]
mod jit;
mod plain;
mod predictor;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use columns::ModelEncoder;
pub(crate) use components::model_memory;
pub(crate) use decoder::ModelDecoder;
#[cfg(any(test, fuzzing))]
pub(crate) use plain::PlainEncoder;
