//! The workloads on Rayon, with `join`.
use crate::jobs::{crunch, split};
use rayon::join;
use std::ops::Range;

fn fib(n: u64) -> u64 {
    if n < 2 {
        return n;
    }
    let (a, b) = join(|| fib(n - 1), || fib(n - 2));
    a + b
}

fn lopsided(range: Range<u64>) -> u64 {
    if range.is_empty() {
        return 0;
    }
    let [small, large] = split(&range);
    // `join` offers its second closure to thieves, so the large part is on offer while this job crunches.
    let ((own, small), large) = join(|| join(|| crunch(range.start), || lopsided(small)), || lopsided(large));
    own + small + large
}

/// Runs `workload` once, on the current pool.
pub fn run(workload: &str, size: u64) -> u64 {
    match workload {
        "fork-join" => fib(size),
        "lopsided-tree" => lopsided(0..size),
        _ => panic!("Rayon has no workload {workload}"),
    }
}
