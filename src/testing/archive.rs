//! Writes archives block by block, in the styles of other and older archivers. It shares no code
//! with `archive`.

use std::collections::HashMap;
use std::ops::Range;

use crate::crypto::Sha1;
use crate::format::TAG;
use crate::method::Method;
use crate::stream::{Compressor, ModelChoice, Options, compress_block};

/// 2020-01-01 12:00:00, as archives and as Unix store it.
pub(crate) const DATE: u64 = 20200101120000;
pub(crate) const TIME: i64 = 1577880000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trailer {
    Sizes,
    SizesAndFirstId,
    Zeros,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub tags: bool,
    pub checksums: bool,
    /// For data and index blocks.
    pub method: &'static str,
    pub trailer: Trailer,
    /// The known attributes are padded or cut to this.
    pub attribute_size: usize,
    /// IDs that are left out before each data block.
    pub gap: u32,
    pub fragment_size: usize,
    pub block_fragments: usize,
    /// An index block is closed once it is larger.
    pub index_size: usize,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            tags: true,
            checksums: true,
            method: "0",
            trailer: Trailer::Sizes,
            attribute_size: 3,
            gap: 0,
            fragment_size: 100,
            block_fragments: 3,
            index_size: 16_000,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Edit {
    pub name: Vec<u8>,
    pub data: Vec<u8>,
    pub mode: u16,
    /// 0 deletes.
    pub date: u64,
}

pub(crate) fn file(name: impl AsRef<[u8]>, data: impl AsRef<[u8]>) -> Edit {
    let name = name.as_ref().to_vec();
    let mode = if name.ends_with(b"/") { 0o40755 } else { 0o100644 };
    Edit { name, data: data.as_ref().to_vec(), mode, date: DATE }
}

pub(crate) fn deletion(name: &str) -> Edit {
    Edit { date: 0, ..file(name, "") }
}

#[derive(Clone, Default)]
pub(crate) struct Builder {
    pub style: Style,
    pub bytes: Vec<u8>,
    /// The letter of each block, or 's' for a streaming one, and where it lies.
    pub blocks: Vec<(char, Range<usize>)>,
    last_id: u32,
    versions: u64,
    ids: HashMap<Vec<u8>, u32>,
}

pub(crate) fn sha1(data: &[u8]) -> [u8; 20] {
    let mut hash = Sha1::new();
    hash.update(data);
    hash.finish()
}

impl Builder {
    pub fn new(style: Style) -> Self {
        Self { style, ..Self::default() }
    }

    pub fn places(&self, kind: char) -> Vec<Range<usize>> {
        self.blocks.iter().filter(|block| block.0 == kind).map(|block| block.1.clone()).collect()
    }

    /// Appends a transaction. Version n is dated n years after `DATE`.
    pub fn version(&mut self, edits: &[Edit]) -> &mut Self {
        self.versions += 1;
        let Style { fragment_size, block_fragments, .. } = self.style;
        let (first_id, mut blocks) = (self.last_id + 1, Vec::<(u32, Vec<&[u8]>)>::new());
        for fragment in edits.iter().flat_map(|edit| edit.data.chunks(fragment_size)) {
            if !self.ids.contains_key(fragment) {
                if blocks.last().is_none_or(|block| block.1.len() == block_fragments) {
                    self.last_id += self.style.gap;
                    blocks.push((self.last_id + 1, Vec::new()));
                }
                self.last_id += 1;
                self.ids.insert(fragment.to_vec(), self.last_id);
                blocks.last_mut().unwrap().1.push(fragment);
            }
        }
        let packed: Vec<_> = blocks.iter().map(|(id, list)| self.data_block(*id, list)).collect();
        self.block('c', first_id, &(packed.concat().len() as u64).to_le_bytes());
        packed.iter().for_each(|block| self.append('d', block));
        for ((id, fragments), packed) in blocks.iter().zip(&packed) {
            let mut contents = (packed.len() as u32).to_le_bytes().to_vec();
            for fragment in fragments {
                contents.extend(sha1(fragment));
                contents.extend((fragment.len() as u32).to_le_bytes());
            }
            self.block('h', *id, &contents);
        }
        let (mut index, mut number) = (Vec::new(), 0);
        for (position, edit) in edits.iter().enumerate() {
            index.extend(self.entry(edit));
            if index.len() > self.style.index_size || position + 1 == edits.len() {
                number += 1;
                self.block('i', number, &std::mem::take(&mut index));
            }
        }
        self
    }

    pub fn entry(&self, edit: &Edit) -> Vec<u8> {
        let mut entry = [&edit.date.to_le_bytes(), &edit.name[..], &[0]].concat();
        if edit.date != 0 {
            let mut attributes = [&b"u"[..], &edit.mode.to_le_bytes(), &[0; 5]].concat();
            attributes.resize(self.style.attribute_size, b'X');
            entry.extend((attributes.len() as u32).to_le_bytes());
            entry.extend(attributes);
            let fragments = edit.data.chunks(self.style.fragment_size);
            entry.extend((fragments.len() as u32).to_le_bytes());
            entry.extend(fragments.flat_map(|fragment| self.ids[fragment].to_le_bytes()));
        }
        entry
    }

    fn data_block(&self, id: u32, fragments: &[&[u8]]) -> Vec<u8> {
        let sizes = fragments.iter().map(|fragment| fragment.len() as u32);
        let trailer: Vec<u32> = match self.style.trailer {
            Trailer::Sizes => sizes.chain([0, fragments.len() as u32]).collect(),
            Trailer::SizesAndFirstId => sizes.chain([id, fragments.len() as u32]).collect(),
            Trailer::Zeros => vec![0, 0],
        };
        let mut contents = fragments.concat();
        contents.extend(trailer.into_iter().flat_map(u32::to_le_bytes));
        self.pack('d', id, &contents)
    }

    /// Appends a journaling block with any contents.
    pub fn block(&mut self, kind: char, number: u32, contents: &[u8]) -> &mut Self {
        self.append(kind, &self.pack(kind, number, contents));
        self
    }

    fn pack(&self, kind: char, number: u32, contents: &[u8]) -> Vec<u8> {
        let method = if "di".contains(kind) { self.style.method } else { "0" };
        let date = DATE + self.versions * 10_000_000_000;
        let options = Options {
            model: ModelChoice::Method(Method::parse(method.as_bytes()).unwrap()),
            filename: format!("jDC{date}{kind}{number:010}").into(),
            comment: Some(b"jDC\x01".to_vec()),
            checksum: self.style.checksums,
            ..Options::default()
        };
        let mut block = Vec::new();
        compress_block(contents, &mut block, &options).unwrap();
        block.split_off(if self.style.tags { 0 } else { TAG.len() })
    }

    /// Appends one streaming block of segments, each a name, a comment and data.
    pub fn stream(&mut self, is_modelled: bool, segments: &[(&str, &str, &[u8])]) -> &mut Self {
        let (mut compressor, mut block) = (Compressor::new(&Options::default()), Vec::new());
        let sink = &mut block;
        if self.style.tags {
            compressor.write_tag(sink).unwrap();
        }
        let (stored, order_0) =
            (b"\x07\0\0\0\0\0\0\0\0", b"\x0b\0\0\0\0\0\x01\x02\x09\xff\0\x38\0");
        compressor.start_block_header(if is_modelled { order_0 } else { stored }, sink).unwrap();
        for &(name, comment, data) in segments {
            compressor.start_segment(name.as_bytes(), comment.as_bytes(), sink).unwrap();
            compressor.compress(&mut { data }, sink, None).unwrap();
            let checksum = self.style.checksums.then(|| sha1(data));
            compressor.end_segment(checksum.as_ref(), sink).unwrap();
            self.last_id += 1;
        }
        compressor.end_block(sink).unwrap();
        self.append('s', &block);
        self
    }

    fn append(&mut self, kind: char, block: &[u8]) {
        self.blocks.push((kind, self.bytes.len()..self.bytes.len() + block.len()));
        self.bytes.extend(block);
    }
}
