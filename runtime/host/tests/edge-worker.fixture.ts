// A server for workerd and for the edge runtime of Next.js. Each route answers with the user that its task has seen.
import { fromPromise, interval, Mutex, ready, run, sleep, yieldNow } from "rouse";

interface Storage {
  run<R>(store: string, callback: () => R): R;
  getStore(): string | undefined;
}

const mutex = new Mutex();

const routes: Record<string, (user: Storage, ms: number, request: Request) => Promise<unknown>> = {
  store: (user, ms) => run(sleep(ms).map(() => user.getStore())),

  io: (user, ms, request) =>
    run(function* () {
      yield* sleep(ms);
      return (yield* fromPromise(() => request.text())) === user.getStore() && user.getStore();
    }),

  lock: (user, ms, request) =>
    run(function* () {
      const guard = yield* mutex.lock();
      try {
        yield* sleep(ms / 10);
        return (yield* fromPromise(() => request.text())) === user.getStore() && user.getStore();
      } finally {
        guard.release();
      }
    }),

  async busy(user, ms) {
    let fired = 0;
    for (const delay of [1, ms]) setTimeout(() => fired++, delay);
    while (fired === 0) await run(ready());
    return run(function* () {
      while (fired < 2) yield* yieldNow();
      return user.getStore();
    });
  },

  async stream(user, ms) {
    for await (const seen of interval(ms).map(() => user.getStore())) return seen;
  },
};

export async function answer(user: Storage, request: Request): Promise<Response> {
  const [, route, name, ms] = new URL(request.url).pathname.split("/");
  return new Response(String(await user.run(name, () => routes[route](user, Number(ms), request))));
}
