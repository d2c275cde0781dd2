import type { ResourceLimits, WorkerLike } from "./worker.js";

/** A piece of what a worker has printed. */
export interface Printed {
  stream: "stdout" | "stderr";
  bytes: Uint8Array;
  /** The worker prints no more until it is told that this has gone out. */
  confirm: boolean;
}

/** Where a worker reports its output. */
export interface OutputListener {
  printed(printed: Printed): void;
  /** It is still writing to files or sockets, or has finished. */
  writing(pending: boolean): void;
}

/** What a worker of Node's is started with. */
export interface ThreadOptions {
  resourceLimits?: ResourceLimits;
  env?: Record<string, string | undefined>;
  argv?: readonly string[];
  workerData?: unknown;
}

/** What the pool needs from its platform. `#threads` resolves to the one for Node or the one for browsers. */
export interface Threads {
  /** Whether a message is dropped if this platform has a class on one thread and not on another. */
  readonly losesMessages: boolean;
  /** Whether a terminated worker has stopped for good when its death is reported. */
  readonly canKill: boolean;
  /** Whether there are workers, and memory to share with them. */
  available(): boolean;
  /** How many threads can run at once. */
  cores(): number;
  /** Milliseconds on a clock that all threads share. */
  now(): number;
  /** The URL of a module that the user named. */
  locate(module: URL | string): string;
  /** The exports of a module. There are several sets where the platform has loaded it in several ways. */
  load(url: string): Promise<object[]>;
  /**
   * A function that starts workers on Rouse's own entry script, able to load `module`. If `preloaded`, the user has
   * loaded that here. Each gets the options as they are now, and the environment of the first.
   */
  workerFactory(module: string, preloaded: boolean, options: ThreadOptions): () => WorkerLike;
  /** Sends a worker its first message, and reports its death once. The worker does not keep the process alive. */
  adopt(worker: WorkerLike, message: unknown, transfer: Transferable[], onDeath: (cause: unknown) => void): void;
  /** Passes on what a worker has printed, and calls `onConfirm` when the worker may go on. */
  print(worker: WorkerLike, printed: Printed, onConfirm: () => void): void;
  /** Ends an adopted worker, wherever it is. Its death is reported later. */
  terminate(worker: WorkerLike): void;
  /** A worker's last message has been read. Ends the worker, where it cannot exit by itself. */
  dismiss(worker: WorkerLike): void;
  /** In a worker: waits for that message, and lets any other pass. */
  onFirstMessage(callback: (message: unknown) => void): void;
  /** In a worker: calls `onDeath` as it dies, where the platform allows. Nothing of the pool runs afterwards. */
  onDying(onDeath: (cause: unknown) => void): void;
  /** In a worker: reports its output, where an exit could lose that. The returned function flushes what was printed. */
  watchOutput(listener: OutputListener): () => void;
  /** In a worker: ends it once its output is out, or halts it until it is dismissed. */
  exit(): void;
  /** Has the event loop deliver a port's messages, without keeping it alive. */
  listen(port: MessagePort, onMessage: (message: unknown) => void): void;
  /** Closes a port whose other end is dead, unless that would lose messages which `receive` cannot take. */
  hangUp(port: MessagePort): void;
  /** Takes a waiting message now, where the platform can. */
  receive(port: MessagePort): { message: unknown } | undefined;
}
