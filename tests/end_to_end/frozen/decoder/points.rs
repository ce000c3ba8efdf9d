//! `docs/point-codec.md`.

use super::bytes::Cursor;
use super::symbols::{Dictionary, unzigzag};
use super::{Schema, Values, met};

const BLOCK: usize = 128;

pub struct Codebook {
    schema: Schema,
    columns: Vec<Dictionary>,
}

/// The two coordinates of each point's key, less the origin's.
pub fn places(payload: &[u8], values: &Values) -> Vec<[i64; 2]> {
    let mut input = Cursor::new(payload);
    input.count();
    let height_axis = usize::from(input.u8()) % 4;
    let origin = [(); 3].map(|()| input.var());
    let axes = [1, 2].map(|after| (height_axis + after) % 3);
    values.positions.iter().map(|point| axes.map(|axis| i64::from(point[axis] - origin[axis]))).collect()
}

impl Codebook {
    pub fn read(input: &mut Cursor, schema: Schema) -> Self {
        let count = 3 + 2 * usize::from(schema.normal_bits > 0) + schema.colour_channels + schema.scalar_columns;
        Self { schema, columns: (0..count).map(|_| Dictionary::read(input)).collect() }
    }

    pub fn decode(&self, payload: &[u8]) -> Values {
        let (mut input, schema) = (Cursor::new(payload), self.schema);
        let (count, shape) = (input.count(), usize::from(input.u8()));
        let (bits, height_axis) = (shape / 4, shape % 4);
        assert!(count <= 65535 && bits <= 32 && height_axis < 3);
        let origin = [(); 3].map(|()| input.var());
        let mut values = Values { spacing: input.length(), ..Values::default() };
        let mut columns = self.columns.iter().map(|dictionary| column(&mut input, dictionary, count));

        let [low, high, heights] = [(); 3].map(|()| columns.next().unwrap());
        met("wide keys", high.iter().any(|&word| word != high[0]));
        for point in 0..count {
            let key = u64::from(high[point]) << 32 | u64::from(low[point]);
            let half = |odd: u32| (0..32).fold(0, |half, bit| half | ((key >> (2 * bit + odd)) as u32 & 1) << bit);
            let mut offset = [heights[point], half(0), half(1)];
            offset.rotate_right(height_axis);
            assert!(offset.iter().all(|&coordinate| u64::from(coordinate) < 1 << bits));
            values.positions.push([0, 1, 2].map(|axis| origin[axis].wrapping_add(offset[axis])));
        }
        if schema.normal_bits > 0 {
            let [u, v] = [(); 2].map(|()| columns.next().unwrap());
            let most = (1 << schema.normal_bits) - 2;
            values.normals = u.into_iter().zip(v).map(|(u, v)| [u.min(most), v.min(most)]).collect();
        }
        if schema.colour_channels > 0 {
            let channels: Vec<_> = columns.by_ref().take(schema.colour_channels).collect();
            for point in 0..count {
                let [green, red, blue] = [0, 1, 2].map(|channel| channels[channel][point]);
                let alpha = channels.get(3).map_or(255, |alphas| alphas[point]);
                values.colours.push([red.wrapping_add(green), green, blue.wrapping_add(green), alpha].map(|c| c % 256));
            }
        }
        values.scalars = columns.collect();
        input.end();
        values
    }
}

pub fn column(input: &mut Cursor, dictionary: &Dictionary, count: usize) -> Vec<u32> {
    let (mode, base) = (input.count(), input.var());
    met(["constant columns", "direct columns", "rising columns", "signed columns"][mode], true);
    if mode == 0 {
        return vec![base; count];
    }
    let (scale, packed) = (input.var(), u32::from(input.u8()));
    let kinds = input.fields(vec![packed / 32; count.div_ceil(BLOCK)]);
    let kinds: Vec<u32> = (0..count).map(|point| packed % 32 + kinds[point / BLOCK]).collect();
    assert!(kinds.iter().all(|&kind| kind <= 27));
    let width = |kind: &u32| kind.saturating_sub(1);
    let raw = input.fields(kinds.iter().map(width));

    let mut coded = dictionary.spell(input.bytes(), kinds.iter().filter(|&&kind| kind > 0).count()).into_iter();
    let symbol = |&kind: &u32| if kind == 0 { 0 } else { coded.next().unwrap().into() };
    let mut symbols: Vec<u32> = kinds.iter().map(symbol).collect();
    let mut next = 0;
    for (between, symbol) in input.list(|input| (input.count(), input.var())) {
        met("exceptions", true);
        symbols[next + between] = symbol;
        next += between + 1;
    }

    let mut last = base;
    let value = |point: usize| {
        let step = (symbols[point] << width(&kinds[point])).wrapping_add(raw[point]);
        last = match mode {
            1 => base.wrapping_add(scale.wrapping_mul(step)),
            2 => last.wrapping_add(scale.wrapping_mul(step)),
            _ => last.wrapping_add(scale.wrapping_mul(unzigzag(step) as u32)),
        };
        last
    };
    (0..count).map(value).collect()
}
