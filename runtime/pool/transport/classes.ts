import { ActorStoppedError } from "../../../src/flow/errors.js";
import { SharedBroadcast } from "../../../src/shared/broadcast.js";
import { SharedChannel } from "../../../src/shared/channel.js";
import { builtInErrors, type Classes } from "../../../src/shared/codec/format.js";
import { SharedBarrier } from "../../../src/shared/lock/barrier.js";
import { SharedCondvar } from "../../../src/shared/lock/condvar.js";
import { SharedMutex } from "../../../src/shared/lock/mutex.js";
import { SharedOnce } from "../../../src/shared/lock/once.js";
import { SharedSemaphore } from "../../../src/shared/lock/semaphore.js";
import { SpinLock } from "../../../src/shared/lock/spin-lock.js";
import { MpmcQueue } from "../../../src/shared/queue/mpmc-queue.js";
import { RingBuffer } from "../../../src/shared/queue/ring-buffer.js";
import { StealDeque } from "../../../src/shared/queue/steal-deque.js";
import { ChannelClosedError, LaggedError, SemaphoreClosedError } from "../../../src/sync/errors.js";
import { CancelledError } from "../../../src/task/cancelled-error.js";
import { TimeoutError } from "../../../src/time/timeout.js";
import { DiagnosticError } from "../../diagnostics/debug/diagnostic.js";
import { DeadlockError } from "../../executor/dump.js";
import { PoolFullError, WorkerCrashedError } from "../errors.js";

/** The classes that keep their identity across the threads of any pool. */
export const CLASSES: Classes = {
  errors: [
    CancelledError,
    TimeoutError,
    DeadlockError,
    DiagnosticError,
    PoolFullError,
    WorkerCrashedError,
    ChannelClosedError,
    LaggedError,
    SemaphoreClosedError,
    ActorStoppedError,
    ...builtInErrors(),
  ],
  shared: [
    MpmcQueue,
    RingBuffer,
    StealDeque,
    SharedChannel,
    SharedMutex,
    SharedSemaphore,
    SharedCondvar,
    SharedBarrier,
    SharedOnce,
    SpinLock,
    SharedBroadcast,
  ],
};
