//! Reads byte LZ77. A code x below 64 is followed by x+1 literals. Any other is a match of
//! x mod 64 bytes more than the minimum, followed by its offset less 1 in x div 64 + 1 bytes.

use super::inverse::Codes;
use super::window::Window;
use crate::error::Result;
use crate::format::take;

pub(crate) struct ByteCodes {
    min_match: usize,
    next: Next,
}

#[derive(Clone, Copy)]
enum Next {
    Code,
    Literals(usize),
    Offset { length: usize, so_far: u32, missing: u8 },
    Copy { length: usize, offset: usize },
}

impl ByteCodes {
    pub fn new(min_match: u8) -> Self {
        Self { min_match: min_match.into(), next: Next::Code }
    }
}

impl Codes for ByteCodes {
    fn decode(&mut self, input: &mut &[u8], window: &mut Window) -> Result<()> {
        while window.room() > 0 {
            self.next = match self.next {
                Next::Copy { length, offset } => match window.copy(offset, length)? {
                    0 => Next::Code,
                    length => Next::Copy { length, offset },
                },
                _ if input.is_empty() => break,
                Next::Code => match take(input, 1)[0] {
                    code @ ..64 => Next::Literals(usize::from(code) + 1),
                    code => {
                        let length = usize::from(code % 64) + self.min_match;
                        Next::Offset { length, so_far: 0, missing: code / 64 + 1 }
                    }
                },
                Next::Literals(count) => {
                    let literals = take(input, count.min(window.room()));
                    window.extend(literals.len()).copy_from_slice(literals);
                    match count - literals.len() {
                        0 => Next::Code,
                        count => Next::Literals(count),
                    }
                }
                Next::Offset { length, so_far, missing } => {
                    let bytes = take(input, missing.into());
                    let so_far = bytes.iter().fold(so_far, |high, &low| high << 8 | u32::from(low));
                    match missing - bytes.len() as u8 {
                        0 => Next::Copy { length, offset: so_far.wrapping_add(1) as usize },
                        missing => Next::Offset { length, so_far, missing },
                    }
                }
            };
        }
        Ok(())
    }

    fn restart(&mut self) {
        self.next = Next::Code;
    }
}
