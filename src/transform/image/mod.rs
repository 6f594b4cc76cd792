//! Uncompressed images. The transform takes green from the other two colours, and then replaces
//! each sample by the error of a prediction from its neighbours. Headers, padding and trailing
//! bytes stay as they are, so the payload has the layout of the image.

mod filter;
mod header;
#[cfg(test)]
mod tests;

use self::filter::{Filters, INPUTS, weight_sets};
use crate::engine::Meter;
use crate::error::Result;
use crate::format::{MachineSize, append};

/// The size of a sample's record in `predict.zpaql`.
const RECORD: usize = 13;

/// Where the pixels of an image lie. A sample is one colour of one pixel, and is a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    /// Of the first row. Never 0, since a program learns of it only from a byte before it.
    pub start: usize,
    pub width: usize,
    pub rows: usize,
    /// 1 or 3.
    pub colours: usize,
    /// After each row.
    pub padding: usize,
    /// Samples stand for arbitrary colours, so arithmetic on them means nothing.
    pub indexed: bool,
}

impl Layout {
    /// Reads the header at the start of `data`.
    pub fn parse(data: &[u8]) -> Option<Self> {
        header::parse(data)
    }

    /// In a row.
    pub fn samples(&self) -> usize {
        self.width * self.colours
    }

    pub fn stride(&self) -> usize {
        self.samples() + self.padding
    }

    /// The rows that are whole in the first `length` bytes, if any.
    pub fn within(self, length: usize) -> Option<Self> {
        let rows = self.rows.min((length.checked_sub(self.start)? + self.padding) / self.stride());
        (rows > 0).then_some(Self { rows, ..self })
    }

    /// The rows that start after the first `length` bytes, if any, counting from there.
    pub fn after(self, length: usize) -> Option<Self> {
        let Some(past) = length.checked_sub(self.start) else {
            return Some(Self { start: self.start - length, ..self });
        };
        let rows = self.rows.saturating_sub(past / self.stride() + 1);
        (rows > 0).then_some(Self { start: self.stride() - past % self.stride(), rows, ..self })
    }

    /// Whether the transform applies. It looks two pixels to the right in the row above.
    pub fn is_predictable(&self) -> bool {
        !self.indexed && self.width >= 3
    }

    /// The payload for `data`, which the layout is [`within`](Self::within).
    pub fn forward(&self, data: &[u8], meter: &mut dyn Meter) -> Result<Vec<u8>> {
        let mut payload = Vec::new();
        append(&mut payload, data)?;
        match self.colours {
            1 => self.filter::<INPUTS>(&mut payload, meter)?,
            _ => self.filter::<{ 3 * INPUTS }>(&mut payload, meter)?,
        }
        Ok(payload)
    }

    fn filter<const TAPS: usize>(&self, data: &mut [u8], meter: &mut dyn Meter) -> Result<()> {
        let mut filters = Filters::<TAPS>::new(self)?;
        for row in data[self.start..].chunks_mut(self.stride()).take(self.rows) {
            meter.spend(0)?;
            let row = &mut row[..self.samples()];
            if self.colours == 3 {
                for pixel in row.as_chunks_mut().0 {
                    let [first, green, last] = *pixel;
                    *pixel = [green, first.wrapping_sub(green), last.wrapping_sub(green)];
                }
            }
            filters.apply(row);
        }
        Ok(())
    }

    /// What `predict.zpaql` needs, with `more_words` at the top of H and a second row in M.
    pub fn machine_size(&self, more_words: usize) -> MachineSize {
        let bits = |cells: usize| cells.next_power_of_two().trailing_zeros() as u8;
        // The first two places are left to contexts.
        let weights = (2 + weight_sets(self)) * 3 * INPUTS;
        MachineSize {
            h_bits: bits(weights + more_words),
            m_bits: bits(2 * RECORD * (self.samples() + 2 * self.colours)),
        }
    }

    /// The post-processor's instructions.
    pub fn inverse_source(&self) -> String {
        self.expand(include_str!("inverse.zpaql"))
    }

    /// Fills in the programs and numbers that `template` names in braces.
    pub fn expand(&self, template: &str) -> String {
        template
            .replace("{walk}", include_str!("walk.zpaql"))
            .replace("{learn}", include_str!("learn.zpaql"))
            .replace("{predict}", include_str!("predict.zpaql"))
            .replace("{start}", &load(self.start))
            .replace("{rows}", &load(self.rows))
            .replace("{samples}", &load(self.samples()))
            .replace("{colours}", &self.colours.to_string())
            .replace("{padding}", &self.padding.to_string())
            .replace("{pixel}", &(RECORD * self.colours).to_string())
    }
}

/// Instructions that put `number` in A.
fn load(number: usize) -> String {
    match number {
        ..256 => format!("a= {number}"),
        _ => format!("{} a<<= 8 a+= {}", load(number >> 8), number & 255),
    }
}
