//! The MIX2 column.

use super::{Errors, Lanes, select};
use crate::model::columns::batch::{View, bit_of};
use crate::model::components::Mix2;
use crate::model::tables::target_of;

#[inline]
#[target_feature(enable = "avx2")]
fn weight_step(errors: Lanes, inputs: Lanes) -> Lanes {
    errors.mul(inputs).add(Lanes::all(1 << 12)).shift_right::<13>()
}

/// For a mixer with a weight for each bit of a byte.
#[inline(never)]
#[target_feature(enable = "avx2")]
pub(super) fn fill_separate(mix: &mut Mix2, errors: &Errors, view: &mut View<'_>) -> bool {
    let (weights, selector, errors) = (&mut *mix.weights, mix.selector, errors.table());
    let (first, second) = (&view.earlier[mix.inputs[0]], &view.earlier[mix.inputs[1]]);
    for t in 0..view.length() {
        let (places, second) = (select(selector, view, t), Lanes::widen(&second[t]));
        let (weight, difference) = (places.look_up(weights), Lanes::widen(&first[t]).sub(second));
        let predictions = second.add(difference.mul(weight).shift_right::<16>());
        view.own[t] = predictions.narrow();
        let errors = predictions.add(Errors::middles(view.bytes[t])).look_up(errors);
        places.store(
            weights,
            weight.add(weight_step(errors, difference)).clamp(0, 65535),
            |weight| weight as u16,
        );
    }
    true
}

/// For a mixer with one weight for the whole byte, so that each bit depends on those before it.
///
/// The weight moves too slowly to change most predictions. So all eight are guessed from the weight
/// as it stands, and worked out again from the steps that those guesses give, until none changes.
/// Each round settles at least one more bit. If all bytes share the weight, the first guess takes it
/// from a byte earlier, so that it need not wait for that byte's rounds.
#[inline(never)]
#[target_feature(enable = "avx2")]
pub(super) fn fill_shared(mix: &mut Mix2, errors: &Errors, view: &mut View<'_>) -> bool {
    let (weights, selector, rate) = (&mut *mix.weights, mix.selector, mix.rate);
    let errors = errors.table();
    let columns = mix.inputs.map(|input| &view.earlier[input]);
    let (is_single, mut earlier) = (weights.len() == 1, Lanes::all(weights[0].into()));
    for t in 0..view.length() {
        let (weight, byte) = (&mut weights[selector.select(view.contexts[t], 0)], view.bytes[t]);
        let (second, start) = (Lanes::widen(&columns[1][t]), Lanes::all((*weight).into()));
        let difference = Lanes::widen(&columns[0][t]).sub(second);
        let predict = |weights: Lanes| second.add(difference.mul(weights).shift_right::<16>());
        let mut predictions = predict(if is_single { earlier } else { start });
        earlier = start;
        let trained = loop {
            let errors = predictions.add(Errors::middles(byte)).look_up(errors);
            let steps = weight_step(errors, difference);
            let trained = start.add(steps.running_sums());
            let corrected = predict(trained.sub(steps));
            if corrected.sub(predictions).is_zero() {
                break trained;
            }
            predictions = corrected;
        };
        if trained.shift_right::<16>().is_zero() {
            (view.own[t], *weight) = (predictions.narrow(), trained.to_array()[7] as u16);
            continue;
        }
        // A clamp is due, which sums cannot express.
        for (k, own) in view.own[t].iter_mut().enumerate() {
            let inputs = columns.map(|column| column[t][k].into());
            let prediction = Mix2::predict(*weight, inputs);
            Mix2::update(weight, inputs, prediction, target_of(bit_of(byte, k)), rate);
            *own = prediction as i16;
        }
    }
    true
}
