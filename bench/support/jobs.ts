// The jobs that every pool runs. This imports no runtime, so no worker loads another's code.

/** As little work as a job can do, which leaves only the pool's overhead. */
export function increment(value: number): number {
  return value + 1;
}
