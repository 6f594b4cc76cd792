//! ZPAQL, the language of context and post-processing programs (specification section 6).

mod instruction;
