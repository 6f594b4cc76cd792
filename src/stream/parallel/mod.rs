//! Whole blocks on several threads.
//!
//! A worker only ever gets ahead of what the calling thread would do. Its output counts only in its
//! turn, and what it cannot finish within its share of memory the calling thread does itself. So the
//! bytes and the errors are the same for any number of threads.

mod decode;
mod encode;
mod in_place;
mod run;
mod scanner;

pub(super) use self::decode::{Lookahead, decode};
pub(super) use self::encode::{Block, Held, Lanes};
pub(super) use self::in_place::decode_in_place;
pub(crate) use self::scanner::stated_size;

/// How many jobs may be under way: enough that a thread finds one when it finishes early.
fn most_pending(threads: usize) -> usize {
    threads + threads.div_ceil(2)
}
