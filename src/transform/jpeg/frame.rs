//! A picture's planes, and where each block's neighbours lie in the order of a scan.

pub(super) const MAX_PLANES: usize = 4;
const MAX_UNIT_BLOCKS: u32 = 10;

#[derive(Clone, Copy)]
pub(super) struct Plane {
    /// Its place in the frame.
    pub index: u8,
    /// Which quantisation table it uses.
    pub steps: u8,
    /// Its blocks across and down in one unit.
    across: u32,
    down: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    width: u32,
    height: u32,
    /// For each plane: its name, its sampling and its quantisation table.
    planes: &'a [[u8; 3]],
}

/// One block of the unit that a scan repeats.
pub(super) struct Slot {
    /// Which of the scan's planes it belongs to.
    pub member: usize,
    /// How many blocks earlier lie the one to the left, the one above, and two more like it. For a
    /// plane after the first, those show the same place in earlier planes.
    pub neighbours: [u32; 4],
}

pub(super) struct Layout {
    pub units: u32,
    pub slots: Vec<Slot>,
}

impl<'a> Frame<'a> {
    pub fn parse(segment: &'a [u8]) -> Option<Self> {
        let (&[_precision, h1, h0, w1, w0, count], rest) = segment.split_first_chunk()?;
        let [height, width] = [[h1, h0], [w1, w0]].map(|size| u16::from_be_bytes(size).into());
        let planes = rest.as_chunks().0.get(..count.into())?;
        let sound = |&[_, sampling, steps]: &[u8; 3]| {
            (1..=4).contains(&(sampling >> 4)) && (1..=4).contains(&(sampling & 15)) && steps < 4
        };
        (width > 0 && height > 0 && planes.len() <= MAX_PLANES && planes.iter().all(sound))
            .then_some(Self { width, height, planes })
    }

    fn planes(&self) -> impl Iterator<Item = (u8, Plane)> {
        (0..).zip(self.planes).map(|(index, &[name, sampling, steps])| {
            let (across, down) = ((sampling >> 4).into(), (sampling & 15).into());
            (name, Plane { index, steps, across, down })
        })
    }

    pub fn plane(&self, name: u8) -> Option<Plane> {
        self.planes().find(|&(known, _)| known == name).map(|(_, plane)| plane)
    }

    /// The layout of a scan of these planes.
    pub fn layout(&self, members: &[Plane]) -> Option<Layout> {
        let unit_width = 8 * self.planes().map(|(_, plane)| plane.across).max()?;
        let unit_height = 8 * self.planes().map(|(_, plane)| plane.down).max()?;
        if let &[plane] = members {
            // A plane on its own goes block by block, whatever its sampling.
            let columns = (self.width * plane.across).div_ceil(unit_width);
            let rows = (self.height * plane.down).div_ceil(unit_height);
            return lay_out(&[Plane { across: 1, down: 1, ..plane }], columns, rows);
        }
        lay_out(members, self.width.div_ceil(unit_width), self.height.div_ceil(unit_height))
    }
}

/// Edges get no care: a row's first block takes the end of the row above as its left.
fn lay_out(members: &[Plane], columns: u32, rows: u32) -> Option<Layout> {
    let unit: u32 = members.iter().map(|plane| plane.across * plane.down).sum();
    if !(1..=MAX_UNIT_BLOCKS).contains(&unit) {
        return None;
    }
    let mut slots = Vec::new();
    for (member, &Plane { across, down, .. }) in members.iter().enumerate() {
        for index in 0..across * down {
            let left = if index % across > 0 { 1 } else { unit - (across - 1) };
            let above = if index >= across { across } else { unit * columns - (down - 1) * across };
            let above_right = if (index + 1) % across > 0 {
                above - 1
            } else if index < across {
                (above + across - 1).saturating_sub(unit)
            } else {
                // That block is still to come.
                2 * left
            };
            let more =
                if member == 0 { [above + left, above_right] } else { [index + 1, index + 2] };
            slots.push(Slot { member, neighbours: [left, above, more[0], more[1]] });
        }
    }
    Some(Layout { units: columns * rows, slots })
}
