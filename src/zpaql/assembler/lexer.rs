//! Splits a config into tokens, reads numbers, and words errors.
//!
//! As in libzpaq, tokens are printable ASCII and any other byte separates them. That is what makes
//! byte-order marks, tabs, CRLF and no-break spaces harmless.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::error::{Error, Result, Status};

/// Far above any real config: both programs together are at most 128 KiB of code.
const MAX_CONFIG_BYTES: usize = 16 << 20;

/// How much of a token an error quotes.
const MAX_QUOTED_BYTES: usize = 40;

pub(super) struct Lexer<'a> {
    text: &'a [u8],
    args: &'a [i32],
    /// The latest token is `text[start..end]`.
    start: usize,
    end: usize,
    /// Where a comment began that ran to the end of the text.
    open_comment: Option<usize>,
    /// The config goes on after a NUL byte, which ended `text`.
    cut_short: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(config: &'a [u8], args: &'a [i32]) -> Result<Self> {
        let refuse = |message| Err(Error::new(Status::BadConfig, message));
        if config.len() > MAX_CONFIG_BYTES {
            return refuse("the config is larger than 16 MiB");
        }
        match config {
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, 1..=255, ..] | [1..=255, 0, 1..=255, ..] => {
                return refuse("the config is in UTF-16: save it as UTF-8");
            }
            // All that a C string keeps of UTF-16 text that has no byte-order mark.
            [] | [_] => {
                return refuse(
                    "the config is empty or ends after one character: \
                     if it is in UTF-16, save it as UTF-8",
                );
            }
            _ => {}
        }
        let text = &config[..memchr::memchr(0, config).unwrap_or(config.len())];
        Ok(Self {
            text,
            args,
            start: 0,
            end: 0,
            open_comment: None,
            cut_short: text.len() + 1 < config.len(),
        })
    }

    /// The next token, which is empty at the end of the text.
    pub fn token(&mut self) -> &'a [u8] {
        self.start = self.end;
        while let Some(&byte) = self.text.get(self.start).filter(|&&byte| !in_token(byte)) {
            self.start = if byte == b'(' { self.after_comment(self.start) } else { self.start + 1 };
        }
        self.end = self.token_end(self.start);
        &self.text[self.start..self.end]
    }

    fn token_end(&self, from: usize) -> usize {
        from + self.text[from..].iter().take_while(|&&byte| in_token(byte)).count()
    }

    fn after_comment(&mut self, open: usize) -> usize {
        let mut depth = 0_usize;
        for (at, &byte) in self.text.iter().enumerate().skip(open) {
            match byte {
                b'(' => depth += 1,
                b')' if depth == 1 => return at + 1,
                b')' => depth -= 1,
                _ => {}
            }
        }
        self.open_comment = Some(open);
        self.text.len()
    }

    pub fn keyword(&mut self, keyword: &str) -> Result<()> {
        if self.token().eq_ignore_ascii_case(keyword.as_bytes()) {
            Ok(())
        } else {
            Err(self.expected(format_args!("\"{keyword}\"")))
        }
    }

    /// Reads `N`, `$M` or `$M+N`. Like libzpaq, it ignores whatever else the token holds.
    pub fn number(&mut self, range: RangeInclusive<i32>, purpose: impl Display) -> Result<i32> {
        let value = match self.token() {
            [b'$', digit @ b'1'..=b'9', rest @ ..] => {
                let argument = self.args.get(usize::from(digit - b'1')).copied().unwrap_or(0);
                Some(i64::from(argument) + rest.strip_prefix(b"+").map_or(0, leading_integer))
            }
            token @ [b'-' | b'0'..=b'9', ..] => Some(leading_integer(token)),
            _ => None,
        };
        if let Some(value) = value.and_then(|value| i32::try_from(value).ok())
            && range.contains(&value)
        {
            return Ok(value);
        }
        let wanted = match range.into_inner() {
            (low, high) if low == high => low.to_string(),
            (low, high) => format!("a number from {low} to {high}"),
        };
        Err(match value.filter(|_| self.text[self.start] == b'$') {
            Some(value) => self.expected(format_args!("{wanted} {purpose}, but this is {value}")),
            None => self.expected(format_args!("{wanted} {purpose}")),
        })
    }

    /// The raw text from the next token up to `;`. Like libzpaq, it drops the rest of the token
    /// that holds the `;`.
    pub fn command(&mut self) -> Result<&'a [u8]> {
        self.token();
        let rest = &self.text[self.start..];
        let length = memchr::memchr(b';', rest)
            .ok_or_else(|| self.expected("a \";\" to end the pcomp command"))?;
        self.end = self.token_end(self.start + length);
        Ok(&rest[..length])
    }

    pub fn expected(&self, what: impl Display) -> Error {
        self.error(format_args!("expected {what}"))
    }

    /// An error at the latest token.
    #[cold]
    pub fn error(&self, problem: impl Display) -> Error {
        let token = &self.text[self.start..self.end];
        let quoted = String::from_utf8_lossy(&token[..token.len().min(MAX_QUOTED_BYTES)]);
        let more = if token.len() > MAX_QUOTED_BYTES { "..." } else { "" };
        let line = self.line(self.open_comment.unwrap_or(self.start));
        let message = if token.is_empty() && self.cut_short {
            format!("Config line {} at a NUL byte: expected more text", self.line(self.start))
        } else if self.open_comment.is_some() {
            format!("Config line {line} at \"(\": expected a \")\" to close this comment")
        } else if token.is_empty() {
            format!("Config line {line} at the end of the config: {problem}")
        } else {
            format!("Config line {line} at \"{quoted}{more}\": {problem}")
        };
        Error::new(Status::BadConfig, message)
    }

    /// Lines end in LF, CRLF or CR. Counting only for errors keeps it off the normal path.
    fn line(&self, position: usize) -> usize {
        let before = &self.text[..position];
        let ends = memchr::memchr2_iter(b'\n', b'\r', before);
        1 + ends.filter(|&at| !before[at..].starts_with(b"\r\n")).count()
    }
}

fn in_token(byte: u8) -> bool {
    matches!(byte, b'!'..=0x7F) && byte != b'('
}

/// The optionally signed decimal number that `text` starts with, or 0. Huge ones saturate.
fn leading_integer(text: &[u8]) -> i64 {
    let (sign, digits) = match text {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    let digits = digits.iter().take_while(|digit| digit.is_ascii_digit());
    sign * digits.fold(0, |value, digit| (value * 10 + i64::from(digit - b'0')).min(1 << 40))
}
