//! The encoder's half of `predict.zpaql` and `learn.zpaql`, which explain the filters.

use super::Layout;
use crate::error::Result;
use crate::memory::Table;

/// The inputs that each colour adds: three from a sample, and eight from above the next one.
pub(super) const INPUTS: usize = 11;
const STRIP_BITS: usize = 5;
/// For each colour: three directions of edge, by three degrees of roughness.
const SHAPES: usize = 9;
const RATES: [u32; 2] = [40, 120];

/// How many sets of weights the two filters have together.
pub(super) fn weight_sets(layout: &Layout) -> usize {
    3 * SHAPES + layout.colours * (1 + (layout.width >> STRIP_BITS))
}

/// `TAPS` is [`INPUTS`] times the number of colours.
pub(super) struct Filters<const TAPS: usize> {
    /// A ring of samples, each with its differences across and down, plus 128.
    history: Table<[u8; 4]>,
    position: usize,
    width: usize,
    inputs: [i32; TAPS],
    weights: Vec<[i32; TAPS]>,
    /// Across, and down.
    roughness: [u32; 2],
    root: u32,
}

impl<const TAPS: usize> Filters<TAPS> {
    const COLOURS: usize = TAPS / INPUTS;

    pub fn new(layout: &Layout) -> Result<Self> {
        let mut weights = Vec::new();
        weights.try_reserve_exact(weight_sets(layout))?;
        weights.resize(weight_sets(layout), [0; TAPS]);
        Ok(Self {
            history: Table::new((layout.samples() + Self::COLOURS + 1).next_power_of_two())?,
            position: 0,
            width: layout.width,
            // What the zeros of the program's fresh memory stand for.
            inputs: [-128; TAPS],
            weights,
            roughness: [0; 2],
            root: 0,
        })
    }

    /// Replaces each sample of the next row by its error, plus 128.
    pub fn apply(&mut self, row: &mut [u8]) {
        for (pixel, to_come) in row.chunks_exact_mut(Self::COLOURS).zip((0..self.width).rev()) {
            for (colour, sample) in pixel.iter_mut().enumerate() {
                let shape = colour * SHAPES + self.look_around();
                let strip = 3 * SHAPES + (to_come >> STRIP_BITS) * Self::COLOURS + colour;
                *sample = self.code(*sample, [shape, strip]);
            }
        }
    }

    fn slot(&self, pixels_back: usize) -> usize {
        self.position.wrapping_sub(pixels_back * Self::COLOURS) & (self.history.len() - 1)
    }

    /// Takes the inputs from the row above, and returns the shape of the neighbourhood.
    fn look_around(&mut self) -> usize {
        let left = self.history[self.slot(1)];
        let above: [_; 4] = std::array::from_fn(|n| self.history[self.slot(self.width + 1 - n)]);
        for (way, roughness) in self.roughness.iter_mut().enumerate() {
            let differences = above.map(|record| signed(record[1 + way]));
            self.inputs[TAPS - 8 + 4 * way..][..4].copy_from_slice(&differences);
            let squares = differences.iter().map(|difference| difference.pow(2)).sum::<i32>();
            *roughness = *roughness / 2 + (squares + signed(left[1 + way]).pow(2)) as u32;
        }
        let [across, down] = self.roughness;
        let total = across + down;
        let improve = |root: u32| ((total + 30) / root + root) / 2;
        self.root = improve(improve(self.root + 1));
        let edge = usize::from(down > 2 * across + 100) + 2 * usize::from(across > 2 * down + 100);
        3 * edge + usize::from(total > 100) + usize::from(total > 1000)
    }

    /// Predicts `sample` with two sets of weights, and then learns from it.
    fn code(&mut self, sample: u8, sets: [usize; 2]) -> u8 {
        let [left, above] = [1, self.width].map(|back| self.history[self.slot(back)][0]);
        let halves = 2 * i32::from(above) + signed(difference(left, above));
        let mut both = 0;
        for (set, rate) in sets.into_iter().zip(RATES) {
            let weights = &mut self.weights[set];
            let products = weights.iter().zip(&self.inputs).map(|(w, &x)| w.wrapping_mul(x));
            let sixteenths = products.fold(halves << 19, i32::wrapping_add) >> 16;
            both += sixteenths;

            let error = (16 * i32::from(sample) - sixteenths) << 20 >> 20;
            let size = error.unsigned_abs();
            let step = error.signum() * (size * rate * 256 / ((size + 24) * self.root)) as i32;
            for (weight, &input) in weights.iter_mut().zip(&self.inputs) {
                *weight = weight.wrapping_add(step * input);
            }
        }
        let prediction = (((both >> 1) + 8) >> 4) as u8;
        let differences = [left, above, prediction].map(|other| difference(sample, other));
        let slot = self.slot(0);
        self.history[slot] = [sample, differences[0], differences[1], 0];
        self.position += 1;
        self.inputs.copy_within(INPUTS.., 0);
        self.inputs[TAPS - INPUTS..][..3].copy_from_slice(&differences.map(signed));
        differences[2]
    }
}

fn difference(sample: u8, other: u8) -> u8 {
    sample.wrapping_sub(other) ^ 128
}

fn signed(difference: u8) -> i32 {
    i32::from(difference) - 128
}
