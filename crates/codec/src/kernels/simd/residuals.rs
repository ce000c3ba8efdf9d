//! Size symbols and raw bits to residuals, eight vertices to each part of a vector.

use super::vector::{Vector, ZERO_BYTE};
use crate::buffer::Lanes;
use crate::residuals::{BLOCK, Block, MAX_RAW_BITS, OCTET, octet_bytes};

/// How to spread eight values of one width over 16-bit lanes: pick the two bytes that hold each, multiply it to the top
/// of its lane (no 128-bit x86 instruction shifts lanes by different amounts), and shift all down together.
#[derive(Clone, Copy)]
struct Spread {
    bytes: [u8; 16],
    multipliers: [u16; 8],
}

static SPREADS: [Spread; MAX_RAW_BITS as usize + 1] = {
    let mut spreads = [Spread { bytes: [ZERO_BYTE; 16], multipliers: [0; 8] }; MAX_RAW_BITS as usize + 1];
    let mut entry = OCTET;
    while entry < OCTET * spreads.len() {
        let (width, lane) = (entry / OCTET, entry % OCTET);
        let spread = &mut spreads[width];
        (spread.bytes[2 * lane], spread.bytes[2 * lane + 1]) = ((lane * width / 8) as u8, (lane * width / 8) as u8 + 1);
        spread.multipliers[lane] = 1 << (16 - width - lane * width % 8);
        entry += 1;
    }
    spreads
};

/// Widens the symbols of two vertices to four lanes each.
const fn widen_symbols(channels: usize) -> [u8; 16] {
    let mut picks = [ZERO_BYTE; 16];
    let mut symbol = 0;
    while symbol < 2 * channels {
        picks[symbol / channels * 8 + symbol % channels * 2] = symbol as u8;
        symbol += 1;
    }
    picks
}

#[inline(always)]
pub(super) fn unpack_residuals<V: Vector>(block: &Block, out: &mut [Lanes; BLOCK]) {
    match block.channels {
        1 => unpack::<V, 1>(block, out),
        2 => unpack::<V, 2>(block, out),
        3 => unpack::<V, 3>(block, out),
        _ => unpack::<V, 4>(block, out),
    }
}

#[inline(always)]
fn unpack<V: Vector, const CHANNELS: usize>(block: &Block, out: &mut [Lanes; BLOCK]) {
    let widths = block.widths;
    assert!(widths.iter().all(|&width| width <= MAX_RAW_BITS));
    let stride = octet_bytes(widths);
    let (zero, one) = (V::repeat(&[0u16; 8]), V::repeat(&[1u16; 8]));
    let scales = V::repeat::<u16, 8>(&std::array::from_fn(|lane| 1 << widths[lane % 4]));
    let widen = V::repeat(&const { widen_symbols(CHANNELS) });
    for octet in (0..BLOCK / OCTET).step_by(V::PARTS) {
        let mut channels = [zero; 4];
        let mut start = octet * stride;
        for channel in 0..CHANNELS {
            let (width, spread) = (widths[channel], &SPREADS[usize::from(widths[channel])]);
            // SAFETY: with the widths asserted above, every octet starts 16 bytes or more before the array's end.
            let raw = unsafe { V::load(block.raw.as_ptr().add(start), stride) };
            let at_top = raw.shuffle(V::repeat(&spread.bytes)).mul16(V::repeat(&spread.multipliers));
            channels[channel] = at_top.shift_right16((16 - u32::from(width)) % 16);
            start += usize::from(width);
        }
        let [x, y, z, w] = channels;
        let (low, high) = ([x.zip16_low(y), z.zip16_low(w)], [x.zip16_high(y), z.zip16_high(w)]);
        let pairs = [
            low[0].zip32_low(low[1]),
            low[0].zip32_high(low[1]),
            high[0].zip32_low(high[1]),
            high[0].zip32_high(high[1]),
        ];
        for (pair, low_bits) in pairs.into_iter().enumerate() {
            let vertex = octet * OCTET + 2 * pair;
            // SAFETY: each part's vertex is inside the block, and the symbols reach 16 bytes past the block's end.
            unsafe {
                let sizes = V::load(block.symbols.as_ptr().add(vertex * CHANNELS), OCTET * CHANNELS).shuffle(widen);
                let zigzag = sizes.mul16(scales).or(low_bits);
                let residuals = zigzag.shift_right16(1).xor(zero.sub16(zigzag.and(one)));
                residuals.store(out.as_mut_ptr().add(vertex).cast(), OCTET * size_of::<Lanes>());
            }
        }
    }
}
