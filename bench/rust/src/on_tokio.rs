//! The workloads on Tokio.
use crate::jobs::{crunch, split};
use crate::{heap, timed, Outcome};
use std::future::{poll_fn, Future};
use std::ops::Range;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::runtime::{Builder, Runtime};
use tokio::spawn;
use tokio::sync::{mpsc, oneshot, Mutex};
use tokio::task::{unconstrained, yield_now, JoinHandle};
use tokio::time::sleep;

const YIELDS: u64 = 1000;
const SENDERS: u64 = 5;
const CONTENDERS: u64 = 10;
const SKYNET_FAN: u64 = 10;

type Task = JoinHandle<u64>;

/// Wakes itself `YIELDS` times. Each `KIND` is a type of its own.
struct Yielder<const KIND: u8>(u64);

impl<const KIND: u8> Future for Yielder<KIND> {
    type Output = u64;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<u64> {
        if self.0 == YIELDS {
            return Poll::Ready(self.0);
        }
        self.0 += 1;
        context.waker().wake_by_ref();
        Poll::Pending
    }
}

fn yielder<const KIND: u8>(_: u64) -> Task {
    spawn(Yielder::<KIND>(0))
}

fn mixed_yielder(i: u64) -> Task {
    const KINDS: [fn(u64) -> Task; 8] =
        [yielder::<0>, yielder::<1>, yielder::<2>, yielder::<3>, yielder::<4>, yielder::<5>, yielder::<6>, yielder::<7>];
    KINDS[i as usize % KINDS.len()](i)
}

async fn yielding() -> u64 {
    let mut count = 0;
    while count < YIELDS {
        yield_now().await;
        count += 1;
    }
    count
}

async fn increment(value: u64) -> u64 {
    value + 1
}

async fn join_all(tasks: Vec<Task>) -> u64 {
    let mut sum = 0;
    for task in tasks {
        sum += task.await.unwrap();
    }
    sum
}

async fn start_and_join(size: u64, start: impl Fn(u64) -> Task) -> u64 {
    join_all((0..size).map(start).collect()).await
}

async fn round_trips(size: u64) -> u64 {
    let mut sum = 0;
    for i in 0..size {
        sum += spawn(increment(i)).await.unwrap();
    }
    sum
}

fn link(count: u64, size: u64, done: oneshot::Sender<u64>) {
    spawn(async move {
        if count == size {
            done.send(count).unwrap();
        } else {
            link(count + 1, size, done);
        }
    });
}

async fn chain(size: u64) -> u64 {
    let (done, count) = oneshot::channel();
    link(1, size, done);
    count.await.unwrap()
}

fn skynet(first: u64, leaves: u64) -> Task {
    spawn(async move {
        if leaves == 1 {
            return first + 1;
        }
        let share = leaves.div_ceil(SKYNET_FAN);
        let offsets = (0..leaves).step_by(share as usize);
        join_all(offsets.map(|offset| skynet(first + offset, share.min(leaves - offset))).collect()).await
    })
}

async fn ping_pong(rounds: u64) -> u64 {
    let (ping, mut pinged) = mpsc::channel::<u64>(1);
    let (pong, mut ponged) = mpsc::channel(1);
    spawn(async move {
        while let Some(ball) = pinged.recv().await {
            pong.send(ball + 1).await.unwrap();
        }
    });
    let mut ball = 0;
    for _ in 0..rounds {
        ping.send(ball).await.unwrap();
        ball = ponged.recv().await.unwrap();
    }
    ball
}

async fn full_channel(size: u64) -> u64 {
    let (sender, mut receiver) = mpsc::channel(1);
    for _ in 0..SENDERS {
        let sender = sender.clone();
        spawn(async move {
            for value in 1..=size {
                sender.send(value).await.unwrap();
            }
        });
    }
    drop(sender);
    let mut sum = 0;
    while let Some(value) = receiver.recv().await {
        sum += value;
    }
    sum
}

async fn contend(mutex: Arc<Mutex<u64>>, size: u64) -> u64 {
    for _ in 0..size {
        let mut counter = mutex.lock().await;
        let seen = *counter;
        yield_now().await;
        *counter = seen + 1;
    }
    size
}

async fn contended_mutex(size: u64) -> u64 {
    let mutex = Arc::new(Mutex::new(0));
    start_and_join(CONTENDERS, |_| spawn(contend(mutex.clone(), size))).await;
    let counter = *mutex.lock().await;
    counter
}

/// A timer registers on its first poll, which does nothing once the task's budget is spent: run this unconstrained.
fn set_and_cancel(size: u64, context: &mut Context<'_>) -> Poll<u64> {
    let mut timers = Vec::with_capacity(size as usize);
    for i in 0..size {
        let mut timer = Box::pin(sleep(Duration::from_millis(1000 + (i * 7919) % 60_000)));
        if timer.as_mut().poll(context).is_pending() {
            timers.push(timer);
        }
    }
    Poll::Ready(timers.into_iter().filter(|timer| !timer.is_elapsed()).count() as u64)
}

async fn nap(i: u64) -> u64 {
    sleep(Duration::from_millis(1 + i % 4)).await;
    i + 1
}

async fn weigh_parked(size: u64) -> Outcome {
    static STARTED: AtomicU64 = AtomicU64::new(0);
    STARTED.store(0, Relaxed);
    let mut signals = Vec::with_capacity(size as usize);
    let mut tasks = Vec::with_capacity(size as usize);
    let cost = heap::growth(async {
        for i in 0..size {
            let (signal, released) = oneshot::channel::<()>();
            signals.push(signal);
            tasks.push(spawn(async move {
                STARTED.fetch_add(1, Relaxed);
                released.await.unwrap();
                i + 1
            }));
        }
        while STARTED.load(Relaxed) < size {
            yield_now().await;
        }
    })
    .await;
    for signal in signals {
        signal.send(()).unwrap();
    }
    Outcome { result: join_all(tasks).await, cost }
}

fn fib(n: u64) -> Task {
    spawn(async move {
        if n < 2 {
            return n;
        }
        let (a, b) = (fib(n - 1), fib(n - 2));
        a.await.unwrap() + b.await.unwrap()
    })
}

fn lopsided(range: Range<u64>) -> Task {
    spawn(async move {
        let forks = split(&range).into_iter().filter(|part| !part.is_empty()).map(lopsided).collect();
        crunch(range.start) + join_all(forks).await
    })
}

/// Starts the runtime that `engine` names.
pub fn start(engine: &str, workers: usize) -> Runtime {
    match engine {
        "current-thread" => Builder::new_current_thread().enable_time().build(),
        "multi-thread" => Builder::new_multi_thread().worker_threads(workers).enable_time().build(),
        _ => panic!("there is no engine {engine}"),
    }
    .unwrap()
}

/// Runs `workload` once.
pub fn run(runtime: &Runtime, workload: &str, size: u64) -> Outcome {
    if workload.starts_with("heap") {
        return runtime.block_on(weigh_parked(size));
    }
    let _entered = runtime.enter();
    timed(|| {
        // The root is a task too, since `block_on` runs outside the workers and is slower to wake.
        let root = match workload {
            "yield" | "portable" => spawn(start_and_join(size, yielder::<0>)),
            "yield-coroutines" => spawn(start_and_join(size, |_| spawn(yielding()))),
            "yield-mixed" => spawn(start_and_join(size, mixed_yielder)),
            "spawn" => spawn(start_and_join(size, |i| spawn(poll_fn(move |_| Poll::Ready(i + 1))))),
            "spawn-coroutines" => spawn(start_and_join(size, |i| spawn(increment(i)))),
            "chained-spawn" => spawn(chain(size)),
            "skynet" => skynet(0, size),
            "ping-pong" => spawn(ping_pong(size)),
            "full-channel" => spawn(full_channel(size)),
            "mutex" => spawn(contended_mutex(size)),
            "timers" => spawn(unconstrained(poll_fn(move |context| set_and_cancel(size, context)))),
            "timers-firing" => spawn(start_and_join(size, |i| spawn(nap(i)))),
            "fork-join" => fib(size),
            "lopsided-tree" => lopsided(0..size),
            // These two send their jobs from outside the pool, as its peers do.
            "tiny-jobs" => return runtime.block_on(start_and_join(size, |i| spawn(increment(i)))),
            "round-trip" => return runtime.block_on(round_trips(size)),
            _ => panic!("Tokio has no workload {workload}"),
        };
        runtime.block_on(root).unwrap()
    })
}
