use fastrand::Rng;

use super::Layout;
use crate::testing::image::{Format, Scene, any_image, image};

#[test]
fn generated_headers_are_read_and_cut_ones_are_not_misread() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..300 {
        let (file, layout) = any_image(rng, 12);
        assert_eq!(Layout::parse(&file), Some(layout));
        assert_eq!(layout.within(file.len() + rng.usize(..99)), Some(layout));
        let cut = &file[..rng.usize(..layout.start + layout.samples())];
        assert_eq!(Layout::parse(cut).and_then(|layout| layout.within(cut.len())), None);
    }
}

#[test]
fn odd_headers_are_refused() {
    for header in [
        "P6 4 4 65535\n",
        "P6 4 4 0\n",
        "P6 0 4 255\n",
        "P6 4 0 255\n",
        "P6 -4 4 255\n",
        "P6 4 4 255x",
        "P5 131073 1 255\n",
        "P5 4 99999999999999999999 255\n",
        "P5 4 4 # no end",
        "P3 4 4 255\n",
        "BMW makes cars, and this is a text about them",
    ] {
        assert_eq!(Layout::parse(header.as_bytes()), None, "{header}");
    }
    let bmp = (0..)
        .map(|seed| image(&mut Rng::with_seed(seed), Format::Bmp24, Scene::Noise, (4, 4)).0)
        .find(|file| file[14] == 40)
        .unwrap();
    // The start, the header's size, the width twice, planes, bits twice, and compression.
    for (at, byte) in [(10, 53), (14, 39), (18, 0), (21, 255), (26, 2), (28, 32), (28, 4), (30, 1)]
    {
        let mut odd = bmp.clone();
        odd[at] = byte;
        assert_eq!(Layout::parse(&odd), None, "{byte} at {at}");
    }
}

#[test]
fn each_row_is_in_at_most_one_block_and_only_a_row_at_the_cut_is_in_none() {
    let rng = &mut Rng::with_seed(2);
    let starts = |layout: Option<Layout>, offset: usize| -> Vec<usize> {
        let Some(layout) = layout else { return Vec::new() };
        assert!(layout.start > 0);
        (0..layout.rows).map(|row| offset + layout.start + row * layout.stride()).collect()
    };
    for _ in 0..500 {
        let (file, layout) = any_image(rng, 9);
        let cut = rng.usize(..=file.len());
        let mut expected = starts(Some(layout), 0);
        expected.retain(|&start| !(start..start + layout.samples()).contains(&cut));
        let found = [starts(layout.within(cut), 0), starts(layout.after(cut), cut)].concat();
        assert_eq!(found, expected, "{layout:?} cut at {cut}");
    }
}
