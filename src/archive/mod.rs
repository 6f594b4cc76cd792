//! Journaling and streaming archives (specification sections 8 to 10).
//!
//! A [`Store`](store::Store) gives the plain bytes of an archive, whatever its parts and
//! encryption. `scan` reads the index blocks into a [`Catalogue`](catalogue::Catalogue), and
//! `unpack` decodes and checks the data blocks that it points to.

mod attributes;
mod block_name;
mod budget;
mod catalogue;
mod cipher;
mod cursor;
mod date;
mod entries;
mod extract;
mod fragments;
mod options;
mod parts;
mod pipeline;
mod problems;
mod ranges;
mod reader;
mod scan;
mod store;
#[cfg(test)]
mod tests;
mod unpack;
mod watch;
mod write;

pub(crate) use attributes::Attributes;
pub(crate) use options::{ArchiveOptions, Report};
pub(crate) use reader::Archive;
pub(crate) use store::ReadAt;
pub(crate) use write::{NewEntry, Transaction, truncate};
