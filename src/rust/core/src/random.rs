//! Random streams. Replicate `i` always reads stream `i`, whichever thread runs it.

use crate::error::{Error, Result, MAX_POINTS};
use rand::{RngCore, SeedableRng};
use rand_distr::{Distribution, Poisson};

pub type Stream = rand_chacha::ChaCha8Rng;

/// The stream of the pilot chain, which no replicate shares.
pub const PILOT: u64 = u64::MAX;

pub fn stream(seed: u64, index: u64) -> Stream {
    let mut stream = Stream::seed_from_u64(seed);
    stream.set_stream(index);
    stream
}

/// Maps 32 random bits into the open unit interval.
#[inline(always)]
pub fn unit(bits: u32) -> f64 {
    (f64::from(bits) + 0.5) / 4_294_967_296.0
}

/// Two independent uniform numbers from one draw.
#[inline(always)]
pub fn unit_pair(stream: &mut Stream) -> (f64, f64) {
    let bits = stream.next_u64();
    (unit(bits as u32), unit((bits >> 32) as u32))
}

/// A uniform index below `count`. The bias is at most `count / 2^64`.
#[inline(always)]
pub fn index_below(stream: &mut Stream, count: usize) -> usize {
    ((u128::from(stream.next_u64()) * count as u128) >> 64) as usize
}

/// Fisher and Yates's shuffle.
pub fn shuffle<T>(items: &mut [T], stream: &mut Stream) {
    (1..items.len()).for_each(|last| items.swap(last, index_below(stream, last + 1)));
}

/// A uniform index below `count` and a uniform number, nearly always from one draw. Lemire's
/// rejection removes the bias that 32 bits would leave in the index.
#[inline(always)]
pub fn index_and_unit(stream: &mut Stream, count: u32) -> (usize, f64) {
    loop {
        let bits = stream.next_u64();
        let product = (bits >> 32) * u64::from(count);
        if product as u32 >= count || product as u32 >= count.wrapping_neg() % count {
            return ((product >> 32) as usize, unit(bits as u32));
        }
    }
}

/// A Poisson number of points.
pub fn poisson(stream: &mut Stream, mean: f64) -> Result<usize> {
    if mean <= 0.0 {
        return Ok(0);
    }
    match Poisson::new(mean) {
        Ok(law) if mean <= MAX_POINTS as f64 => Ok(law.sample(stream) as usize),
        _ => Err(Error::TooManyPoints),
    }
}
