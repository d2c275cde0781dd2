//! The jobs of the lopsided tree, as `../support/jobs.ts` has them.
use std::ops::Range;

/// Xorshift steps, each of which needs the one before.
pub fn crunch(seed: u64) -> u64 {
    let mut state = seed as u32 + 1;
    for _ in 0..10_000 {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
    }
    u64::from(state >> 16)
}

/// Splits what follows the start of `range` one to nine.
pub fn split(range: &Range<u64>) -> [Range<u64>; 2] {
    let next = range.start + 1;
    let cut = next + (range.end - next) / 10;
    [next..cut, cut..range.end]
}
