//! `docs/fields.md`.

use super::bytes::Cursor;
use super::symbols::Dictionary;
use super::{Values, met, points};

const TIME: u8 = 2;

pub struct Codebook {
    dictionaries: Vec<Dictionary>,
    pub fields: Vec<Field>,
}

pub struct Field {
    kind: u8,
    in_time_order: bool,
    pub columns: usize,
    dictionaries: Vec<usize>,
}

impl Codebook {
    pub fn read(bytes: &[u8]) -> Self {
        let mut input = Cursor::new(bytes);
        let dictionaries = input.list(Dictionary::read);
        let fields = input.list(|input| {
            let code = input.u8();
            let kind = code & !8;
            let dictionaries = (0..[1, 2, 6, 1, 1, 1][usize::from(kind)]).map(|_| input.count()).collect();
            Field { kind, in_time_order: code & 8 != 0, columns: [1, 2, 2, 1, 1, 1][usize::from(kind)], dictionaries }
        });
        input.end();
        Self { dictionaries, fields }
    }

    /// Adds the fields' columns to a patch's scalars. `places` is empty for a mesh.
    pub fn decode(&self, parts: &[&[u8]], places: &[[i64; 2]], values: &mut Values) {
        met("fields of meshes", places.is_empty() && !values.triangles.is_empty());
        let mut time_order = Vec::new();
        let mut decoded: Vec<_> = self
            .fields
            .iter()
            .zip(parts)
            .map(|(field, part)| self.part(field, part, places, values, &mut time_order))
            .collect();
        for (field, columns) in self.fields.iter().zip(&mut decoded) {
            for column in columns.iter_mut().filter(|_| field.in_time_order && !time_order.is_empty()) {
                met("fields in time order", true);
                for (&point, value) in time_order.iter().zip(column.clone()) {
                    column[point] = value;
                }
            }
        }
        values.scalars.extend(decoded.concat());
    }

    fn part(
        &self,
        field: &Field,
        part: &[u8],
        places: &[[i64; 2]],
        values: &Values,
        time_order: &mut Vec<usize>,
    ) -> Vec<Vec<u32>> {
        let count = values.positions.len();
        if part.is_empty() {
            met("empty parts", true);
            return vec![vec![0; count]; field.columns];
        }
        let mut input = Cursor::new(part);
        let dictionaries: Vec<_> = field.dictionaries.iter().map(|&place| &self.dictionaries[place]).collect();
        let columns = if field.kind > TIME {
            met("wide colours", true);
            let factor = input.var();
            let rests = points::column(&mut input, dictionaries[0], count);
            let channel = values.colours.iter().map(|colour| colour[usize::from(field.kind - 3)]);
            let value = |(rest, channel): (u32, u32)| rest.wrapping_add(factor * channel).wrapping_sub(65_536);
            vec![rests.into_iter().zip(channel).map(value).collect()]
        } else if field.kind == TIME && input.var() == 1 {
            met("sorted times", true);
            let (times, pulses) = sorted_times(&mut input, &dictionaries, count);
            *time_order = points_by_time(places, &pulses, &numbers(&mut input, dictionaries[5], count));
            let mut columns = vec![vec![0; count]; 2];
            for (&point, bits) in time_order.iter().zip(times) {
                columns[0][point] = bits as u32;
                columns[1][point] = (bits >> 32) as u32;
            }
            columns
        } else {
            dictionaries[..field.columns]
                .iter()
                .map(|dictionary| points::column(&mut input, dictionary, count))
                .collect()
        };
        input.end();
        columns
    }
}

fn numbers(input: &mut Cursor, dictionary: &Dictionary, count: usize) -> Vec<u64> {
    let symbols = dictionary.spell(input.bytes(), count);
    let mut raw = |width: u8| (0..width).map(|place| u64::from(input.bits(1)) << place).sum::<u64>();
    let number = |symbol: u8| match symbol {
        0..=7 => symbol.into(),
        8..=62 => (1 << (symbol - 5)) + raw(symbol - 5),
        _ => raw(64),
    };
    let numbers = symbols.into_iter().map(number).collect();
    input.end_bits();
    numbers
}

fn signed(number: u64) -> i64 {
    if number.is_multiple_of(2) { (number / 2) as i64 } else { -((number / 2) as i64) - 1 }
}

/// The bits of each time, and its pulses.
fn sorted_times(input: &mut Cursor, dictionaries: &[&Dictionary], count: usize) -> (Vec<u64>, Vec<u64>) {
    let [mut last, tick, period] = input.f64s();
    let pulse_numbers = numbers(input, dictionaries[2], count);
    let changes = pulse_numbers.iter().filter(|&&number| number != 0).count();
    let mut ticks = numbers(input, dictionaries[3], changes).into_iter().map(signed);
    let mut places = numbers(input, dictionaries[4], changes).into_iter().map(signed);
    let time = |number: u64| {
        let Some(pulses) = number.checked_sub(1) else { return (last.to_bits(), 0) };
        let whole = (pulses as f64 * period + 0.5) as i64;
        let guess = last + whole.wrapping_add(ticks.next().unwrap()) as f64 * tick;
        let bits = if guess.is_nan() { 0 } else { guess.to_bits() };
        last = f64::from_bits(bits.wrapping_add(places.next().unwrap() as u64));
        (last.to_bits(), pulses)
    };
    pulse_numbers.into_iter().map(time).unzip()
}

fn key(place: [i64; 2]) -> u64 {
    (0..64).map(|bit| (place[bit % 2] as u64 >> (bit / 2) & 1) << bit).sum()
}

fn points_by_time(places: &[[i64; 2]], pulses: &[u64], misses: &[u64]) -> Vec<usize> {
    let greatest = [0, 1].map(|axis| places.iter().map(|place| place[axis]).max().unwrap());
    let shift = 64 - (key(greatest) / (8 * places.len() as u64)).leading_zeros();
    let cells: Vec<u64> = places.iter().map(|&place| key(place) >> shift).collect();
    let mut position = [0; 2];
    let mut step = [0; 2];
    let mut taken = 1;
    let mut waiting: Vec<usize> = (0..places.len()).collect();
    let mut order: Vec<usize> = Vec::new();
    for (&pulses, &miss) in pulses.iter().zip(misses) {
        let is_near = (1..=16).contains(&pulses);
        let guess = if is_near {
            let beam =
                [0, 1].map(|axis| (position[axis] + step[axis] * pulses as i64 / taken).clamp(0, greatest[axis]));
            let beam_cell = key(beam) >> shift;
            cells.iter().filter(|&&cell| cell < beam_cell).count()
        } else {
            order.last().map_or(0, |last| last + 1)
        };
        let rank = waiting.iter().filter(|&&point| point < guess).count();
        let point = waiting.remove(usize::try_from(rank as i64 + signed(miss)).unwrap());
        order.push(point);
        if is_near {
            step = [0, 1].map(|axis| places[point][axis] - position[axis]);
            taken = pulses as i64;
        }
        position = places[point];
    }
    order
}
