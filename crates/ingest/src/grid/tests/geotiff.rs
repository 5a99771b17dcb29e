//! Files that GDAL would not write. Its real variants are tested against it in the workspace's `tests/grids`.

use std::collections::BTreeMap;
use std::io::Write;

use flate2::write::ZlibEncoder;

use super::*;

/// A little-endian TIFF image of one strip: each tag's type, count and bytes, and the strip.
#[derive(Clone)]
struct Image(BTreeMap<u16, (u16, usize, Vec<u8>)>, Vec<u8>);

impl Image {
    fn new(nodes: [f32; 6]) -> Self {
        Self(BTreeMap::new(), nodes.into_iter().flat_map(f32::to_le_bytes).collect())
            .shorts(256, &[3])
            .shorts(257, &[2])
            .shorts(258, &[32])
            .shorts(262, &[1])
            .shorts(339, &[3])
            .doubles(33550, &[1.0, 1.0, 0.0])
            .doubles(33922, &[0.0, 0.0, 0.0, 19.0, 48.0, 0.0])
            .keys(&[(1024, 2), (1025, 2)])
            .text(42113, b"-88.8888")
    }

    fn of_the_grid() -> Self {
        Self::new([44.0, 46.0, -88.8888, 40.0, 42.0, 41.0])
    }

    fn tag(mut self, tag: u16, kind: u16, count: usize, bytes: impl IntoIterator<Item = u8>) -> Self {
        self.0.insert(tag, (kind, count, bytes.into_iter().collect()));
        self
    }

    fn shorts(self, tag: u16, values: &[u16]) -> Self {
        self.tag(tag, 3, values.len(), values.iter().flat_map(|value| value.to_le_bytes()))
    }

    fn doubles(self, tag: u16, values: &[f64]) -> Self {
        self.tag(tag, 12, values.len(), values.iter().flat_map(|value| value.to_le_bytes()))
    }

    fn text(self, tag: u16, text: &[u8]) -> Self {
        self.tag(tag, 2, text.len() + 1, [text, b"\0"].concat())
    }

    fn keys(self, keys: &[(u16, u16)]) -> Self {
        let entries = keys.iter().flat_map(|&(key, value)| [key, 0, 1, value]);
        self.shorts(34735, &[1, 1, 1, keys.len() as u16].into_iter().chain(entries).collect::<Vec<_>>())
    }

    fn bytes(self) -> Vec<u8> {
        file(vec![self])
    }
}

fn file(images: Vec<Image>) -> Vec<u8> {
    let long = |number: usize| (number as u32).to_le_bytes();
    let mut bytes = b"II\x2A\0\0\0\0\0".to_vec();
    let mut link = 4;
    for image in images {
        let strip = image.1.len();
        let Image(tags, strip) = image.tag(273, 4, 1, long(bytes.len())).tag(279, 4, 1, long(strip));
        bytes.extend(strip);
        let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
        for (tag, (kind, count, mut value)) in tags {
            if value.len() > 4 {
                let offset = long(bytes.len()).to_vec();
                bytes.extend(std::mem::replace(&mut value, offset));
            }
            value.resize(4, 0);
            directory.extend([&tag.to_le_bytes()[..], &kind.to_le_bytes(), &long(count), &value].concat());
        }
        let offset = long(bytes.len());
        bytes[link..link + 4].copy_from_slice(&offset);
        bytes.extend(directory);
        link = bytes.len();
        bytes.extend([0; 4]);
    }
    bytes
}

pub(super) fn plain() -> Vec<u8> {
    Image::of_the_grid().bytes()
}

#[test]
fn the_tie_point_may_be_any_node_or_a_cell_corner() {
    assert_is_the_grid(plain(), GridFormat::GeoTiff);
    let tied = |tie: [f64; 6]| Image::of_the_grid().doubles(33922, &tie);
    assert_is_the_grid(tied([2.0, 1.0, 0.0, 21.0, 47.0, 0.0]).bytes(), GridFormat::GeoTiff);
    let corner = tied([0.0, 0.0, 0.0, 18.5, 48.5, 0.0]);
    assert_is_the_grid(corner.clone().keys(&[(1024, 2), (1025, 1)]).bytes(), GridFormat::GeoTiff);
    assert!(parsed(corner.keys(&[(1024, 2)]).bytes()).info.warnings[0].contains("corner of a cell"));
}

#[test]
fn a_matrix_may_turn_the_axes_round_but_not_rotate_them() {
    let with_matrix = |skew: f64| {
        let matrix = [-1.0, skew, 0.0, 21.0, 0.0, 1.0, 0.0, 47.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
        Image::new([41.0, 42.0, 40.0, f32::NAN, 46.0, 44.0]).doubles(34264, &matrix).bytes()
    };
    assert_is_the_grid(with_matrix(0.0), GridFormat::GeoTiff);
    assert_refused(with_matrix(0.01), "do not follow parallels");
}

#[test]
fn a_stated_unit_applies_after_scale_and_offset() {
    let items = r#"<GDALMetadata><Item name="UNITTYPE" sample="0" role="unittype">millimetre</Item>
        <Item name="SCALE" sample="0" role="scale">500</Item><Item name="OFFSET" sample="0" role="offset">40000</Item>
        </GDALMetadata>"#;
    let image = Image::new([8.0, 12.0, -88.8888, 0.0, 4.0, 2.0]).text(42112, items.as_bytes());
    assert_is_the_grid(image.clone().bytes(), GridFormat::GeoTiff);
    assert_refused(image.text(42112, items.replace("millimetre", "mGal").as_bytes()).bytes(), "values in \"mGal\"");
}

#[test]
fn a_credit_in_a_code_page_is_read() {
    let info = parsed(Image::of_the_grid().text(33432, b"\xA9 Lantm\xE4teriet").bytes()).info;
    assert_eq!(info.labels.credit.as_deref(), Some("© Lantmäteriet"));
}

#[test]
fn a_later_image_is_a_subgrid_unless_it_is_an_overview() {
    let inner = Image::new([45.0; 6]).doubles(33550, &[0.25, 0.25, 0.0]);
    assert_eq!(at(&parsed(file(vec![Image::of_the_grid(), inner.clone()])), 47.9, 19.1), Ok(45.0));
    let info = assert_is_the_grid(file(vec![Image::of_the_grid(), inner.shorts(254, &[1])]), GridFormat::GeoTiff);
    assert_eq!(info.subgrids, []);
}

#[test]
fn a_strip_that_inflates_but_fails_its_checksum_is_refused() {
    let mut image = Image::of_the_grid().shorts(259, &[8]);
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(&image.1).unwrap();
    image.1 = encoder.finish().unwrap();
    assert_is_the_grid(image.clone().bytes(), GridFormat::GeoTiff);
    image.1[8] ^= 0x40;
    assert_refused(image.bytes(), "fails its checksum");
}

#[test]
fn tiffs_that_are_no_geographic_grid_are_refused_with_the_reason() {
    let image = Image::of_the_grid;
    assert_refused(image().keys(&[(1024, 1), (3072, 23700)]).bytes(), "map projection");
    assert_refused(image().keys(&[(1024, 2), (2054, 9105)]).bytes(), "not degrees from Greenwich");
    assert_refused(image().shorts(262, &[3]).bytes(), "it is a picture");
    assert_refused(image().shorts(259, &[34887]).bytes(), "gdal_translate");
    assert_refused(image().shorts(258, &[8]).shorts(317, &[3]).bytes(), "8 bits in sample format 3");
    let mut unplaced = image();
    unplaced.0.retain(|tag, _| *tag < 33550);
    assert_refused(unplaced.bytes(), "plain TIFF");
}

#[test]
fn a_tiff_has_limits_on_its_nodes_its_unpacked_size_and_its_images() {
    let square = |side: u16| Image::of_the_grid().shorts(256, &[side]).shorts(257, &[side]).doubles(33550, &[1e-4; 3]);
    assert_refused(square(30_000).bytes(), "pass the limit of 500000000 nodes");
    assert_refused(square(10_000).bytes(), "times its size");
    assert_refused(file(vec![Image::of_the_grid(); 1001]), "limit of 1000 images");
}
