//! Seeded image files, in every form that the `bmp` model reads.

use fastrand::Rng;

use crate::transform::image::Layout;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Bmp24,
    GreyBmp,
    PaletteBmp,
    Ppm,
    Pgm,
}

pub(crate) const FORMATS: [Format; 5] =
    [Format::Bmp24, Format::GreyBmp, Format::PaletteBmp, Format::Ppm, Format::Pgm];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scene {
    /// Smooth shading with grain, which clips at black and white.
    Photograph,
    /// Tiles of a few flat colours.
    Drawing,
    Noise,
}

pub(crate) const SCENES: [Scene; 3] = [Scene::Photograph, Scene::Drawing, Scene::Noise];

/// A file, and where its pixels lie.
pub(crate) fn image(
    rng: &mut Rng,
    format: Format,
    scene: Scene,
    (width, rows): (usize, usize),
) -> (Vec<u8>, Layout) {
    let colours = if matches!(format, Format::Bmp24 | Format::Ppm) { 3 } else { 1 };
    let (mut file, padding) = match format {
        Format::Ppm | Format::Pgm => (netpbm_header(rng, colours, width, rows), 0),
        _ => (bmp_header(rng, format, width, rows), (4 - width * colours % 4) % 4),
    };
    let (start, indexed) = (file.len(), format == Format::PaletteBmp);
    let (tints, dirty_padding): ([[u8; 3]; 5], _) =
        (std::array::from_fn(|_| [0; 3].map(|_| rng.u8(..))), rng.bool());
    for y in 0..rows {
        for x in 0..width {
            let light = 170.0 * (x as f32 / 23.0 + (y as f32 / 31.0).sin()).sin();
            let light = light as i32 + rng.i32(-2..=2);
            file.extend((0..colours).map(|colour| match scene {
                Scene::Photograph => {
                    (light + i32::from(tints[0][colour] / 4) + rng.i32(96..99)).clamp(0, 255) as u8
                }
                Scene::Drawing => tints[(x / 7 * (y / 5) + x / 11) % 5][colour],
                Scene::Noise => rng.u8(..),
            }));
        }
        file.extend((0..padding).map(|_| if dirty_padding { rng.u8(..) } else { 0 }));
    }
    (file, Layout { start, width, rows, colours, padding, indexed })
}

/// Of any format and scene, with sides of at most `most` pixels.
pub(crate) fn any_image(rng: &mut Rng, most: usize) -> (Vec<u8>, Layout) {
    let (format, scene) = (rng.choice(FORMATS).unwrap(), rng.choice(SCENES).unwrap());
    let mut side = || {
        let most = rng.usize(1..=most);
        rng.usize(1..=most)
    };
    let size = (side(), side());
    image(rng, format, scene, size)
}

/// Of any version, top-down or bottom-up, perhaps with a gap before the pixels.
fn bmp_header(rng: &mut Rng, format: Format, width: usize, rows: usize) -> Vec<u8> {
    let size = rng.choice([12u32, 40, 40, 108, 124]).unwrap();
    let mut header = [&b"BM"[..], &[0; 12], &size.to_le_bytes()].concat();
    if size == 12 {
        header.extend([width, rows].map(|side| (side as u16).to_le_bytes()).as_flattened());
    } else {
        let height = if rng.bool() { rows as i32 } else { -(rows as i32) };
        header.extend([width as i32, height].map(i32::to_le_bytes).as_flattened());
    }
    header.extend([1, 0, if format == Format::Bmp24 { 24 } else { 8 }, 0]);
    header.resize(14 + size as usize, 0);
    for level in (0..=255).filter(|_| format != Format::Bmp24) {
        let red = if format == Format::GreyBmp { level } else { rng.u8(..) };
        header.extend(&[level, level, red, 0][..if size == 12 { 3 } else { 4 }]);
    }
    header.extend((0..rng.usize(..3)).map(|_| 0xAA));
    let start = header.len() as u32;
    header[10..14].copy_from_slice(&start.to_le_bytes());
    header
}

fn netpbm_header(rng: &mut Rng, colours: usize, width: usize, rows: usize) -> Vec<u8> {
    let gaps = [" ", "\n", "\r\n", "\t ", "\n# 7 by 9\n", "#\n#two\r ", " # caf\u{e9} #\n"];
    let [first, second, third] = [0; 3].map(|_| rng.choice(gaps).unwrap());
    let last = rng.choice(["\n", " ", "\r", "# the end\n"]).unwrap();
    let kind = if colours == 3 { 6 } else { 5 };
    format!("P{kind}{first}{width}{second}{rows}{third}255{last}").into_bytes()
}
