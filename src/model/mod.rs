//! Context mixing (specification sections 3 and 4).

mod coder;
mod components;
mod decoder;
mod history;
mod plain;
mod predictor;
mod tables;

pub(crate) use decoder::ModelDecoder;
pub(crate) use plain::{PlainEncoder, PlainEncoder as ModelEncoder};
