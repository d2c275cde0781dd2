//! Tokio and Rayon as peers: `peers ENGINE WORKLOAD SIZE WORKERS`.
//!
//! Each line on stdin asks for one run. The answer is a line with its result and its cost: the nanoseconds that it
//! took, or the bytes that it weighed. `../workloads.ts` says what each workload does. A wrong count here shows as a
//! wrong result there.
mod heap;
mod jobs;
mod on_rayon;
mod on_tokio;

use std::{env, io, time::Instant};

/// What one run returned, and what it cost.
pub struct Outcome {
    result: u64,
    cost: u128,
}

fn timed(run: impl FnOnce() -> u64) -> Outcome {
    let start = Instant::now();
    let result = run();
    Outcome { result, cost: start.elapsed().as_nanos() }
}

fn serve(run: impl Fn() -> Outcome) {
    for _ in io::stdin().lines().map_while(Result::ok) {
        let Outcome { result, cost } = run();
        println!("{result} {cost}");
    }
}

fn main() {
    let args: Vec<String> = env::args().collect();
    let [_, engine, workload, size, workers] = &args[..] else {
        panic!("usage: peers ENGINE WORKLOAD SIZE WORKERS");
    };
    let size = size.parse().expect("SIZE is a whole number");
    let workers = workers.parse().expect("WORKERS is a whole number");
    if engine == "rayon" {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(workers).build().unwrap();
        serve(|| timed(|| pool.install(|| on_rayon::run(workload, size))));
    } else {
        let runtime = on_tokio::start(engine, workers);
        serve(|| on_tokio::run(&runtime, workload, size));
    }
}
