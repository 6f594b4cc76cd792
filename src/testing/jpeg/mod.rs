//! Writes JPEG files of random coefficients, in the many ways that the standard allows.

mod entropy;

use std::sync::LazyLock;

use fastrand::Rng;

use self::entropy::{Item, Table, block_items, write_items};
use super::Unmetered;
use crate::engine::Engine;
use crate::format::MachineSize;
use crate::transform::{jpeg::inverse_source, reproduces};
use crate::zpaql::assemble;

/// Grey, 4:4:4, 4:2:2, 4:2:0, 4:4:0, 4:1:1, four planes, and some that nobody uses.
pub(crate) const SAMPLINGS: [&[(usize, usize)]; 10] = [
    &[(1, 1)],
    &[(1, 1), (1, 1), (1, 1)],
    &[(2, 1), (1, 1), (1, 1)],
    &[(2, 2), (1, 1), (1, 1)],
    &[(1, 2), (1, 1), (1, 1)],
    &[(4, 1), (1, 1), (1, 1)],
    &[(2, 2), (1, 1), (1, 1), (2, 2)],
    &[(2, 2)],
    &[(1, 1), (3, 2)],
    &[(1, 4), (2, 1), (1, 3)],
];

#[derive(Clone, Debug)]
pub(crate) struct Picture {
    pub width: usize,
    pub height: usize,
    /// Each plane's blocks across and down in a unit.
    pub sampling: &'static [(usize, usize)],
    /// Units between restarts, or 0.
    pub interval: usize,
    /// Codes for only the symbols in use.
    pub optimised: bool,
    pub odd_padding: bool,
    pub scan_per_plane: bool,
    /// Marked so, with scans of only the DC values.
    pub progressive: bool,
    /// The most bits in a coefficient: 0 to 10.
    pub depth: u32,
    pub thumbnail: Option<Box<Picture>>,
    pub trailing_bytes: usize,
}

pub(crate) struct File {
    pub bytes: Vec<u8>,
    /// How many of them are coded data, the thumbnail's too.
    pub scan_bytes: usize,
}

impl Picture {
    pub fn plain(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            sampling: SAMPLINGS[3],
            interval: 0,
            optimised: true,
            odd_padding: false,
            scan_per_plane: false,
            progressive: false,
            depth: 6,
            thumbnail: None,
            trailing_bytes: 0,
        }
    }

    pub fn random(rng: &mut Rng, largest: usize) -> Self {
        Self {
            sampling: SAMPLINGS[rng.usize(..SAMPLINGS.len())],
            interval: if rng.bool() { rng.usize(1..8) } else { 0 },
            optimised: rng.bool(),
            odd_padding: rng.u8(..4) == 0,
            scan_per_plane: rng.u8(..4) == 0,
            depth: rng.u32(..=10),
            thumbnail: (rng.u8(..4) == 0)
                .then(|| Self { thumbnail: None, ..Self::random(rng, 9) }.into()),
            trailing_bytes: if rng.bool() { rng.usize(..100) } else { 0 },
            ..Self::plain(rng.usize(1..=largest), rng.usize(1..=largest))
        }
    }

    pub fn write(&self, rng: &mut Rng) -> File {
        let mut file = File { bytes: vec![255, 0xd8], scan_bytes: 0 };
        let mut steps = Vec::new();
        for table in 0..2 {
            steps.push(table);
            steps.extend((0..64).map(|position| 1 + position / 4 + rng.u8(..3)));
        }
        file.segment(0xdb, &steps);
        let mut frame = [&[8], &word(self.height)[..], &word(self.width)].concat();
        frame.push(self.sampling.len() as u8);
        for (plane, &(across, down)) in (0..).zip(self.sampling) {
            frame.extend([plane + 1, (across << 4 | down) as u8, plane.min(1)]);
        }
        file.segment(if self.progressive { 0xc2 } else { 0xc0 }, &frame);
        if self.interval > 0 {
            file.segment(0xdd, &word(self.interval));
        }
        // This late, the thumbnail's own frame and interval must not outlast it.
        if let Some(thumbnail) = self.thumbnail.as_ref().map(|picture| picture.write(rng)) {
            file.segment(0xe1, &[b"Exif\0\0", &thumbnail.bytes[..]].concat());
            file.scan_bytes += thumbnail.scan_bytes;
        }
        let planes: Vec<_> = (0..self.sampling.len()).collect();
        for members in planes.chunks(if self.scan_per_plane { 1 } else { 4 }) {
            self.write_scan(members, &mut file, rng);
        }
        file.bytes.extend([255, 0xd9]);
        file.bytes.extend((0..self.trailing_bytes).map(|_| rng.u8(..)));
        file
    }

    fn write_scan(&self, members: &[usize], file: &mut File, rng: &mut Rng) {
        let (units, unit) = self.units(members);
        let (mut items, mut last_dc) = (Vec::new(), [0; 4]);
        for index in 0..units {
            if index > 0 && self.interval > 0 && index % self.interval == 0 {
                items.push(Item::Restart);
                last_dc = [0; 4];
            }
            for &plane in &unit {
                let mut block = random_block(self.depth, rng);
                block[0] -= std::mem::replace(&mut last_dc[plane], block[0]);
                block_items(&block[..if self.progressive { 1 } else { 64 }], plane, &mut items);
            }
        }
        let tables: [_; 8] = std::array::from_fn(|table| Table::new(table, &items, self.optimised));
        let mut header = vec![members.len() as u8];
        for &plane in members {
            let [dc, ac] = [plane, 4 + plane].map(|table| tables[table].definition());
            file.segment(0xc4, &[dc, ac].concat());
            header.extend([plane as u8 + 1, plane as u8 * 17]);
        }
        header.extend([0, if self.progressive { 0 } else { 63 }, 0]);
        file.segment(0xda, &header);
        let coded =
            write_items(&items, &tables, || if self.odd_padding { rng.u8(..) } else { 255 });
        file.scan_bytes += coded.len();
        file.bytes.extend(coded);
    }

    /// How many units a scan has, and the plane of each block in one.
    fn units(&self, members: &[usize]) -> (usize, Vec<usize>) {
        let most_across = self.sampling.iter().map(|factors| factors.0).max().unwrap();
        let most_down = self.sampling.iter().map(|factors| factors.1).max().unwrap();
        if let &[plane] = members {
            let (across, down) = self.sampling[plane];
            let width = (self.width * across).div_ceil(most_across);
            let height = (self.height * down).div_ceil(most_down);
            return (width.div_ceil(8) * height.div_ceil(8), vec![plane]);
        }
        let blocks = |&plane: &usize| vec![plane; self.sampling[plane].0 * self.sampling[plane].1];
        let units = self.width.div_ceil(8 * most_across) * self.height.div_ceil(8 * most_down);
        (units, members.iter().flat_map(blocks).collect())
    }
}

impl File {
    fn segment(&mut self, marker: u8, body: &[u8]) {
        self.bytes.extend([&[255, marker], &word(body.len() + 2), body].concat());
    }
}

fn word(number: usize) -> [u8; 2] {
    u16::try_from(number).unwrap().to_be_bytes()
}

/// Flat, busy or in between, and fading towards the high frequencies but for a few strays.
fn random_block(depth: u32, rng: &mut Rng) -> [i32; 64] {
    let (depth, fading) = (rng.u32(..=depth), rng.u32(..5));
    std::array::from_fn(|position| {
        let bits = depth.saturating_sub((position as u32 * fading) / 8);
        let largest = (1 << if rng.u8(..50) == 0 { depth } else { bits }) - 1;
        rng.i32(-largest..=largest)
    })
}

/// Whether the post-processor turns `payload` into `data`.
pub(crate) fn restores(payload: &[u8], data: &[u8]) -> bool {
    static PROGRAM: LazyLock<(Vec<u8>, MachineSize)> = LazyLock::new(|| {
        let config = format!("comp 0 0 15 12 0 hcomp pcomp jpeg ; {} end", inverse_source());
        let assembled = assemble(config.as_bytes(), &[]).unwrap();
        (assembled.pcomp.unwrap(), assembled.header.pcomp_size())
    });
    let (program, size) = &*PROGRAM;
    reproduces(program, *size, payload, data, Engine::from_env(), &mut Unmetered).unwrap()
}
