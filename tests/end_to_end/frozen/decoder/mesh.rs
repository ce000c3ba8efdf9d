//! `docs/codec.md`: the codebook and the payload of a mesh patch.

use super::bytes::Cursor;
use super::front::{Connectivity, connectivity};
use super::symbols::{Dictionary, wrap16};
use super::{Schema, Values, met};

/// For each vertex, its signed 16-bit channels.
pub type Channels = Vec<Vec<i32>>;

/// The dictionaries of the attributes.
pub struct Dictionaries {
    pub positions: Dictionary,
    pub normals: Dictionary,
    pub colours: Dictionary,
    uvs: Dictionary,
    pub scalars: Dictionary,
}

impl Dictionaries {
    pub fn read(input: &mut Cursor, schema: Schema) -> Self {
        Self {
            positions: Dictionary::read(input),
            normals: Dictionary::read_if(schema.normal_bits > 0, input),
            colours: Dictionary::read_if(schema.colour_channels > 0, input),
            uvs: Dictionary::read_if(schema.has_uvs, input),
            scalars: Dictionary::read_if(schema.scalar_columns > 0, input),
        }
    }
}

pub struct Codebook {
    schema: Schema,
    weights: Vec<[i32; 3]>,
    connectivity: Dictionary,
    predictors: Dictionary,
    attributes: Dictionaries,
}

pub struct Header {
    pub vertices: usize,
    pub triangles: usize,
    pub groups: usize,
    centre: [u32; 3],
    pub fine_bits: u32,
}

impl Header {
    pub fn read(input: &mut Cursor) -> Self {
        let (vertices, triangles, groups) = (input.count(), input.count(), input.count());
        let header =
            Self { vertices, triangles, groups, centre: [(); 3].map(|()| input.var()), fine_bits: input.var() };
        assert!(vertices <= 65535 && triangles <= 65536 && groups <= 65535 && header.fine_bits <= 16);
        met("fine bits", header.fine_bits > 0);
        header
    }

    /// Reads the fine fields, and joins them to the 16-bit values.
    pub fn positions(&self, input: &mut Cursor, coarse: &Channels) -> Vec<[u32; 3]> {
        let fine = input.fields(vec![self.fine_bits; 3 * self.vertices]);
        let coordinate = |vertex: usize, axis: usize| {
            let value = i64::from(coarse[vertex][axis]) << self.fine_bits;
            (i64::from(self.centre[axis]) + value + i64::from(fine[3 * vertex + axis])) as u32
        };
        (0..self.vertices).map(|vertex| [0, 1, 2].map(|axis| coordinate(vertex, axis))).collect()
    }
}

/// A patch whose triangles are not yet sorted into groups.
pub struct Unsorted {
    pub header: Header,
    pub values: Values,
    /// For each triangle.
    pub groups: Vec<usize>,
    pub colour_channels: Channels,
}

impl Unsorted {
    /// Gives the patch, and the length of each group.
    pub fn sorted(mut self) -> (Values, Vec<usize>) {
        self.values.triangles = by_group(&self.values.triangles, &self.groups);
        let length = |group| self.groups.iter().filter(|&&other| other == group).count();
        (self.values, (0..self.header.groups).map(length).collect())
    }
}

pub fn by_group(triangles: &[[u32; 3]], groups: &[usize]) -> Vec<[u32; 3]> {
    let mut order: Vec<usize> = (0..triangles.len()).collect();
    order.sort_by_key(|&triangle| groups[triangle]);
    order.into_iter().map(|triangle| triangles[triangle]).collect()
}

impl Codebook {
    pub fn read(input: &mut Cursor, schema: Schema) -> Self {
        input.take(64);
        let mut weights = vec![[256, 256, -256], [256, 0, 0], [0, 256, 0], [0, 0, 256], [0, 0, 0]];
        for _ in 5..64 {
            let [b, c] = input.array().map(|byte| i32::from(byte as i8));
            weights.push([256 - 8 * b - 8 * c, 8 * b, 8 * c]);
        }
        let (connectivity, predictors) = (Dictionary::read(input), Dictionary::read(input));
        Self { schema, weights, connectivity, predictors, attributes: Dictionaries::read(input, schema) }
    }

    pub fn decode(&self, payload: &[u8]) -> Unsorted {
        let (mut cursor, schema, dictionaries) = (Cursor::new(payload), self.schema, &self.attributes);
        let input = &mut cursor;
        let header = Header::read(input);
        let (count, groups) = (header.vertices, groups(input, &header));
        let Connectivity { triangles, neighbours } = connectivity(input, &self.connectivity);
        assert_eq!((neighbours.len(), triangles.len()), (count, header.triangles));
        let predictors = self.predictors.symbols(input, count);
        let predicted = |input: &mut Cursor, dictionary: &Dictionary, channels: usize, blend: u32| {
            let residuals = dictionary.residuals(input, channels * count);
            let mut values = vec![vec![0; channels]; count];
            for vertex in 0..count {
                let weights = blended(self.weights[usize::from(predictors[vertex])], blend);
                for channel in 0..channels {
                    let term = |at: usize| weights[at] * values[neighbours[vertex][at] as usize][channel];
                    let prediction = (term(0) + term(1) + term(2)) >> 8;
                    values[vertex][channel] = wrap16(prediction + residuals[channels * vertex + channel]);
                }
            }
            values
        };

        let coarse = predicted(input, &dictionaries.positions, 3, UNBLENDED);
        let mut values = Values { positions: header.positions(input, &coarse), ..Values::default() };
        let mut colour_channels = Vec::new();
        if schema.colour_channels > 0 {
            let blend = input.var();
            colour_channels = predicted(input, &dictionaries.colours, schema.colour_channels, blend);
            values.colours = colours(&colour_channels);
        }
        if schema.normal_bits > 0 {
            values.normals = normals(input, &dictionaries.normals, schema.normal_bits, &coarse, &triangles);
        }
        if schema.has_uvs {
            let blend = input.var();
            let uvs = predicted(input, &dictionaries.uvs, 2, blend);
            values.uvs = uvs.iter().map(|uv| [0, 1].map(|axis| (uv[axis] + 32768) as u32)).collect();
        }
        for _ in 0..schema.scalar_columns {
            let mut column = Vec::new();
            extend_scalars(&mut column, input, &dictionaries.scalars, neighbours.iter().map(|&[a, ..]| a).collect());
            values.scalars.push(column);
        }
        cursor.end();
        Unsorted { header, values: Values { triangles, ..values }, groups, colour_channels }
    }
}

const UNBLENDED: u32 = 4;

fn blended(weights: [i32; 3], blend: u32) -> [i32; 3] {
    assert!(blend <= UNBLENDED);
    if weights[0] == 0 || weights[1] == 0 {
        return weights;
    }
    let middle = [128, 128, 0];
    [0, 1, 2].map(|at| middle[at] + (weights[at] - middle[at]) / 4 * blend as i32)
}

/// The group of each triangle.
fn groups(input: &mut Cursor, header: &Header) -> Vec<usize> {
    if header.groups < 2 {
        return vec![0; header.triangles];
    }
    met("groups", true);
    let (room, mut groups) = (header.groups.next_power_of_two(), Vec::new());
    while groups.len() < header.triangles {
        let run = input.count();
        assert!(run % room < header.groups);
        groups.extend(vec![run % room; run / room + 1]);
    }
    assert_eq!(groups.len(), header.triangles);
    groups
}

pub fn colours(channels: &Channels) -> Vec<[u32; 4]> {
    let colour = |c: &Vec<i32>| [c[1] + c[0], c[0], c[2] + c[0], c.get(3).copied().unwrap_or(255)];
    channels.iter().map(|channels| colour(channels).map(|channel| channel.rem_euclid(256) as u32)).collect()
}

/// Adds a value for each of `predictors`, the earlier vertex that it differs from.
pub fn extend_scalars(column: &mut Vec<u32>, input: &mut Cursor, dictionary: &Dictionary, predictors: Vec<u32>) {
    let [low, high] = [(); 2].map(|()| dictionary.residuals(input, predictors.len()));
    for (at, predictor) in predictors.into_iter().enumerate() {
        let prediction = if column.is_empty() { 0 } else { column[predictor as usize] };
        column.push((i64::from(prediction) + i64::from(low[at]) + 65536 * i64::from(high[at])) as u32);
    }
}

pub fn normals(
    input: &mut Cursor,
    dictionary: &Dictionary,
    bits: u8,
    positions: &Channels,
    triangles: &[[u32; 3]],
) -> Vec<[u32; 2]> {
    let mut sums = vec![[0i32; 3]; positions.len()];
    for triangle in triangles {
        let [p, q, r] = triangle.map(|vertex| &positions[vertex as usize]);
        let [e, f, g] = [(q, p), (r, p), (p, r)].map(|(to, from)| [0, 1, 2].map(|axis| wrap16(to[axis] - from[axis])));
        let term = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| (e[i] * f[j]).wrapping_add(e[j] * g[i]));
        for &vertex in triangle {
            let sum = &mut sums[vertex as usize];
            *sum = [0, 1, 2].map(|axis| sum[axis].wrapping_add(term[axis]));
        }
    }
    let residuals = dictionary.residuals(input, 2 * positions.len());
    let (c, sign) = ((1 << (bits - 1)) - 1, |number: i32| if number < 0 { -1 } else { 1 });
    let normal = |(sum, residuals): (&[i32; 3], &[i32])| {
        let size = sum.map(|number| (number as f32).abs());
        let scale = c as f32 / ((size[0] + size[1]) + size[2]).max(1.0);
        let predicted = |axis: usize| sign(sum[axis]) * (size[axis] * scale + 0.5).trunc() as i32;
        let [u, v] = [0, 1].map(|axis| wrap16(predicted(axis) + residuals[axis]).clamp(-c, c));
        let point = if sum[2] < 0 { [sign(u) * (c - v.abs()), sign(v) * (c - u.abs())] } else { [u, v] };
        point.map(|coordinate| (coordinate + c) as u32)
    };
    sums.iter().zip(residuals.chunks(2)).map(normal).collect()
}
