//! Chooses between the two models of images, and fits it to the layout.

use super::Candidate;
use crate::engine::Meter;
use crate::error::Result;
use crate::format::{MachineSize, append};
use crate::transform::image::Layout;
use crate::zpaql::assemble;

/// With fewer samples, the programs of the model for photographs outweigh what it saves.
const LEAST_PHOTOGRAPH: usize = 32 << 10;
/// The counts that `photograph.zpaql` keeps at the top of H.
const COUNTS: usize = 260 << 8;
/// About how many rows are looked at to tell a drawing from a photograph.
const SURVEYED_ROWS: usize = 64;

pub(super) fn candidate(
    layout: Layout,
    data: &[u8],
    meter: &mut dyn Meter,
) -> Result<Option<Candidate>> {
    // A general method does better with a block that is mostly something else.
    let fills = |layout: &Layout| layout.rows * layout.stride() >= data.len() / 2;
    let Some(layout) = layout.within(data.len()).filter(fills) else { return Ok(None) };
    let large = layout.rows * layout.samples() >= LEAST_PHOTOGRAPH;
    match large && layout.is_predictable() && !has_flat_colours(&layout, data) {
        true => photograph(layout, data, meter).map(Some),
        false => drawing(layout, data).map(Some),
    }
}

/// Whether pixels repeat a neighbour far more often than they differ a little from one.
fn has_flat_colours(layout: &Layout, data: &[u8]) -> bool {
    let (mut same, mut close) = (0usize, 0usize);
    let row = |row| {
        data[layout.start + row * layout.stride()..][..layout.samples()]
            .chunks_exact(layout.colours)
    };
    for y in (1..layout.rows).step_by(layout.rows.div_ceil(SURVEYED_ROWS)) {
        for ((left, pixel), above) in row(y).zip(row(y).skip(1)).zip(row(y - 1).skip(1)) {
            if pixel == left || pixel == above {
                same += 1;
            } else if pixel.iter().zip(left).all(|(sample, &other)| sample.abs_diff(other) <= 16) {
                close += 1;
            }
        }
    }
    same > 10 * close
}

pub(super) fn photograph(layout: Layout, data: &[u8], meter: &mut dyn Meter) -> Result<Candidate> {
    let inverse = format!("pcomp image ;\n{}\nend", layout.inverse_source());
    let program = assemble(format!("comp 0 0 0 0 0 hcomp {inverse}").as_bytes(), &[])?.pcomp;
    // The context program also sees the post-processor, after its type and its length.
    let start = layout.start + 3 + program.map_or(0, |program| program.len());
    let model = Layout { start, ..layout }.expand(include_str!("photograph.zpaql"));
    let config = complete(&model, layout.machine_size(COUNTS), layout.machine_size(0)) + &inverse;
    Ok(Candidate { config, payload: layout.forward(data, meter)? })
}

pub(super) fn drawing(layout: Layout, data: &[u8]) -> Result<Candidate> {
    // The context program also sees the byte that says that there is no post-processor.
    let model = Layout { start: layout.start + 1, ..layout }.expand(include_str!("drawing.zpaql"));
    let bits = |cells: usize| cells.next_power_of_two().trailing_zeros() as u8;
    let size = MachineSize { h_bits: bits(2 * layout.samples() + 64), m_bits: 0 };
    let table_bits = bits(data.len()).clamp(14, 22);
    let config = complete(&model, size, MachineSize::default())
        .replace("{small}", &(table_bits - 6).to_string())
        .replace("{large}", &(table_bits - 4).to_string())
        .replace("{history}", &bits(data.len()).to_string());
    let mut payload = Vec::new();
    append(&mut payload, data)?;
    Ok(Candidate { config, payload })
}

fn complete(model: &str, contexts: MachineSize, inverse: MachineSize) -> String {
    let sizes = [contexts.h_bits, contexts.m_bits, inverse.h_bits, inverse.m_bits];
    model
        .replace("{other_bytes}", include_str!("other_bytes.zpaql"))
        .replace("{sizes}", &sizes.map(|bits| bits.to_string()).join(" "))
}
