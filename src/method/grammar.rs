//! Cuts a method string into commands: a character each, with the numbers that follow it.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::error::{Error, Result, Status};
use crate::format::take;

pub(super) fn bad_method(part: &[u8], why: impl Display) -> Error {
    let (shown, cut) = (part[..part.len().min(40)].escape_ascii(), part.len() > 40);
    let more = if cut { "..." } else { "" };
    Error::new(Status::BadMethod, format!("bad method at \"{shown}{more}\": {why}"))
}

/// Never empty.
#[derive(Clone, Copy)]
pub(super) struct Command<'a>(&'a [u8]);

impl<'a> Command<'a> {
    /// Splits the level or the `x` from the rest of a method, which is not empty.
    pub fn first(mut text: &'a [u8]) -> (Self, &'a [u8]) {
        let length = 1 + list_length(&text[1..]);
        (Self(take(&mut text, length)), text)
    }

    /// The later commands. As in libzpaq, their lists count only if they start with a digit.
    pub fn all(mut text: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let length = match text {
                [] => return None,
                [_, b'0'..=b'9', ..] => 1 + list_length(&text[1..]),
                _ => 1,
            };
            Some(Self(take(&mut text, length)))
        })
    }

    pub fn letter(self) -> u8 {
        self.0[0]
    }

    pub fn has_block_size(self) -> bool {
        self.0.get(1).is_some_and(u8::is_ascii_digit)
    }

    /// An empty place in the list is 0, and a huge number is `i32::MAX`.
    pub fn numbers(self) -> impl Iterator<Item = u32> {
        let list = Some(&self.0[1..]).filter(|list| !list.is_empty());
        list.into_iter().flat_map(|list| list.split(is_separator)).map(|digits| {
            let value = digits.iter().fold(0i32, |value, digit| {
                value.saturating_mul(10).saturating_add((digit - b'0').into())
            });
            value as u32
        })
    }

    pub fn given(self, index: usize) -> Option<u32> {
        self.numbers().nth(index)
    }

    pub fn number(self, index: usize, default: u32) -> u32 {
        self.given(index).unwrap_or(default)
    }

    /// A number that must fit a byte.
    pub fn byte(self, index: usize, default: u8, name: &str) -> Result<u8> {
        self.within(index, default, 0..=255, name)
    }

    pub fn within(
        self,
        index: usize,
        default: u8,
        range: RangeInclusive<u8>,
        name: &str,
    ) -> Result<u8> {
        let value = self.number(index, default.into());
        u8::try_from(value).ok().filter(|value| range.contains(value)).ok_or_else(|| {
            let (place, low, high) = (index + 1, range.start(), range.end());
            self.error(format_args!("N{place}, {name}, must be {low} to {high}, not {value}"))
        })
    }

    pub fn error(self, why: impl Display) -> Error {
        bad_method(self.0, why)
    }
}

fn is_separator(byte: &u8) -> bool {
    matches!(byte, b',' | b'.')
}

fn list_length(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit() || is_separator(byte)).count()
}
