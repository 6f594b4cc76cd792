//! The words that may appear in a program, in a hash table built at compile time.
//!
//! No word is longer than 8 bytes, so a token packs into a `u64` and one comparison confirms it.

use crate::zpaql::mnemonic::mnemonic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Word {
    Opcode(u8),
    /// Runs what follows if F equals `flag`.
    If {
        flag: bool,
        long: bool,
    },
    Else {
        long: bool,
    },
    EndIf,
    Do,
    /// Goes back to `do` if F equals the flag, or always.
    Repeat(Option<bool>),
    /// Any one byte of code. Not in libzpaq.
    Byte,
    Semicolon,
    Post,
    Pcomp,
    End,
}

const KEYWORDS: [(&str, Word); 16] = [
    ("if", Word::If { flag: true, long: false }),
    ("ifnot", Word::If { flag: false, long: false }),
    ("ifl", Word::If { flag: true, long: true }),
    ("ifnotl", Word::If { flag: false, long: true }),
    ("else", Word::Else { long: false }),
    ("elsel", Word::Else { long: true }),
    ("endif", Word::EndIf),
    ("do", Word::Do),
    ("while", Word::Repeat(Some(true))),
    ("until", Word::Repeat(Some(false))),
    ("forever", Word::Repeat(None)),
    ("byte", Word::Byte),
    (";", Word::Semicolon),
    ("post", Word::Post),
    ("pcomp", Word::Pcomp),
    ("end", Word::End),
];

const SLOT_BITS: u32 = 9;
type Table = [(u64, Option<Word>); 1 << SLOT_BITS];

static TABLE: Table = {
    let mut table = [(0, None); 1 << SLOT_BITS];
    let mut i = 0;
    while i < 256 {
        if let Some([left, middle, right]) = mnemonic(i as u8) {
            let key = pack(pack(pack(0, left.as_bytes()), middle.as_bytes()), right.as_bytes());
            table[slot(&table, key)] = (key, Some(Word::Opcode(i as u8)));
        }
        if i < KEYWORDS.len() {
            let key = pack(0, KEYWORDS[i].0.as_bytes());
            table[slot(&table, key)] = (key, Some(KEYWORDS[i].1));
        }
        i += 1;
    }
    table
};

const fn pack(mut key: u64, mut text: &[u8]) -> u64 {
    while let [byte, rest @ ..] = text {
        key = key << 8 | byte.to_ascii_lowercase() as u64;
        text = rest;
    }
    key
}

/// Where `key` is, or else the free slot where it would go. The table is under half full.
const fn slot(table: &Table, key: u64) -> usize {
    let mut slot = (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize;
    while table[slot].0 != key && table[slot].0 != 0 {
        slot = (slot + 1) % table.len();
    }
    slot
}

impl Word {
    /// Looks a token up, ignoring case.
    pub fn find(token: &[u8]) -> Option<Self> {
        if token.len() > 8 { None } else { TABLE[slot(&TABLE, pack(0, token))].1 }
    }
}
