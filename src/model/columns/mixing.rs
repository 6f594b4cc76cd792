//! The columns of AVG, MIX2 and MIX.

use seq_macro::seq;

use super::batch::{View, bit_of, partial_byte};
use crate::model::components::{Avg, Mix, Mix2};
use crate::model::tables::target_of;

pub(super) fn fill_avg(avg: &Avg, View { length, earlier, own, .. }: View<'_>) {
    let [first, second] = avg.inputs.map(|input| earlier[input].as_flattened());
    for ((own, &first), &second) in
        own[..length].as_flattened_mut().iter_mut().zip(first).zip(second)
    {
        *own = avg.predict([first.into(), second.into()]) as i16;
    }
}

#[inline(never)]
pub(super) fn fill_mix2(mix: &mut Mix2, View { length, bytes, contexts, earlier, own }: View<'_>) {
    let (columns, selector, rate) =
        (mix.inputs.map(|input| &earlier[input]), mix.selector, mix.rate);
    let mut step = |weight: &mut u16, t: usize, k: usize| {
        let inputs = columns.map(|column| column[t][k].into());
        let prediction = Mix2::predict(*weight, inputs);
        Mix2::update(weight, inputs, prediction, target_of(bit_of(bytes[t], k)), rate);
        own[t][k] = prediction as i16;
    };
    match &mut *mix.weights {
        // Each step waits for the last, so a single weight should stay in a register.
        [only] => {
            let mut weight = *only;
            for t in 0..length {
                seq!(K in 0..8 { step(&mut weight, t, K); });
            }
            *only = weight;
        }
        weights => {
            for t in 0..length {
                for k in 0..8 {
                    step(
                        &mut weights[selector.select(contexts[t], partial_byte(bytes[t], k))],
                        t,
                        k,
                    );
                }
            }
        }
    }
}

pub(super) fn fill_mix(mix: &mut Mix, View { length, bytes, contexts, earlier, own }: View<'_>) {
    let mut gathered = [0; 256];
    let (inputs, columns) = (&mut gathered[..mix.count], &earlier[mix.first..]);
    for t in 0..length {
        for k in 0..8 {
            inputs.iter_mut().zip(columns).for_each(|(input, column)| *input = column[t][k]);
            let weights = &mut mix.weights
                [mix.selector.select(contexts[t], partial_byte(bytes[t], k)) * mix.stride..];
            let prediction = Mix::predict(weights, inputs);
            Mix::update(
                weights,
                inputs,
                Mix::error(prediction, target_of(bit_of(bytes[t], k)), mix.rate),
            );
            own[t][k] = prediction as i16;
        }
    }
}
