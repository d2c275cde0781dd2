// Eight classes that do the same, so that all that "yield-mixed" adds to "yield" is a megamorphic call to `poll`.
// Each is written out: classes from one factory share their type feedback, which classes in real programs do not.
import { type Context, Pending, type Poll, type Pollable } from "rouse";
import { YIELDS } from "../workloads.js";

/** Futures that wake themselves `YIELDS` times, and then say how often they did. */
export const yielders: (new () => Pollable<number>)[] = [
  class A {
    count = 0;
    poll(ctx: Context): Poll<number> {
      if (this.count === YIELDS) return this.count;
      this.count++;
      ctx.waker.wake();
      return Pending;
    }
  },
  class B {
    count = 0;
    poll(ctx: Context): Poll<number> {
      if (this.count === YIELDS) return this.count;
      this.count++;
      ctx.waker.wake();
      return Pending;
    }
  },
  class C {
    count = 0;
    poll(ctx: Context): Poll<number> {
      if (this.count === YIELDS) return this.count;
      this.count++;
      ctx.waker.wake();
      return Pending;
    }
  },
  class D {
    count = 0;
    poll(ctx: Context): Poll<number> {
      if (this.count === YIELDS) return this.count;
      this.count++;
      ctx.waker.wake();
      return Pending;
    }
  },
  class E {
    count = 0;
    poll(ctx: Context): Poll<number> {
      if (this.count === YIELDS) return this.count;
      this.count++;
      ctx.waker.wake();
      return Pending;
    }
  },
  class F {
    count = 0;
    poll(ctx: Context): Poll<number> {
      if (this.count === YIELDS) return this.count;
      this.count++;
      ctx.waker.wake();
      return Pending;
    }
  },
  class G {
    count = 0;
    poll(ctx: Context): Poll<number> {
      if (this.count === YIELDS) return this.count;
      this.count++;
      ctx.waker.wake();
      return Pending;
    }
  },
  class H {
    count = 0;
    poll(ctx: Context): Poll<number> {
      if (this.count === YIELDS) return this.count;
      this.count++;
      ctx.waker.wake();
      return Pending;
    }
  },
];
