//! Ready-made models, chosen by a level.

mod classic;

pub(crate) use classic::classic_model;
