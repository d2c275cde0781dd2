// Topics are plain NATS subjects: nothing is stored, and a message reaches those who are subscribed and connected.

import type { Future } from "../../src/future/future.js";
import type { Done, Empty } from "../../src/stream/items.js";
import { Subscribed } from "../../src/stream/subscription.js";
import { type BroadcastReceiver, broadcast } from "../../src/sync/broadcast.js";
import { checkCount } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import type { Cloned } from "../pool/types.js";
import type { Connection } from "./connection.js";
import type { Messages } from "./messages.js";
import type { Topic } from "./types.js";

/** `checkOpen` throws once the cluster is closed. */
export function topicOn<T>(
  connection: Connection,
  messages: Messages,
  subject: string,
  checkOpen: (who: string) => void,
): Topic<T> {
  return {
    publish(value) {
      checkOpen("topic.publish");
      connection.client.publish(subject, messages.writeTopic(value));
    },
    subscribe(options = {}) {
      checkOpen("topic.subscribe");
      const { capacity = 1024 } = checkOptions(options, "topic.subscribe({ capacity: 16 })", ["capacity"]);
      const [sender, receiver] = broadcast<Cloned<T>>(checkCount(capacity, "topic.subscribe: capacity", 1));
      const subscription = connection.client.subscribe(subject, {
        callback(error, message) {
          // The connection reports it.
          if (error !== null) return;
          try {
            sender.send(messages.readTopic(message.data) as Cloned<T>);
          } catch (cause) {
            connection.refuse(subject, cause);
          }
        },
      });
      void subscription.closed.then(() => sender.close());
      return new Subscriber(receiver, () => subscription.unsubscribe());
    },
  };
}

class Subscriber<T> extends Subscribed<T> {
  constructor(
    private readonly receiver: BroadcastReceiver<T>,
    private readonly unsubscribe: () => void,
  ) {
    super();
  }

  next(): Future<T | typeof Done> {
    return this.receiver.next();
  }

  tryRecv(): T | typeof Empty | typeof Done {
    return this.receiver.tryRecv();
  }

  close(): void {
    this.unsubscribe();
    this.receiver.close();
  }
}
