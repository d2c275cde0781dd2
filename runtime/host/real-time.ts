// What must go on in real time while a test has faked the timers. The fakes may be in place before Rouse loads, and they
// replace what `node:timers` and `node:perf_hooks` export too.

type Timer = (...args: never[]) => unknown;

/** Vitest and Jest use Sinon's, which have a clock, and node:test binds private methods. Monitoring tools wrap real ones. */
export function isFake(timer: Timer): boolean {
  return "clock" in timer || timer.name.startsWith("bound #");
}

/** Finds the real function `name` of `owner`, now and at each call until it has. Sinon's clock keeps what it replaced. */
export function finder<Owner, Name extends keyof Owner & string>(
  owner: Owner,
  name: Name,
): () => Owner[Name] | undefined {
  const find = (): Owner[Name] | undefined => {
    let timer = owner[name] as Timer | undefined;
    while (timer !== undefined && isFake(timer)) timer = Reflect.get(timer, "clock")?.[`_${name}`];
    return timer as Owner[Name] | undefined;
  };
  let real = find();
  return () => (real ??= find());
}
