// Overlapping requests on workerd and in the edge runtime of Next.js. `.ci/on edge` installs both, and runs this.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { join } from "node:path";
import { type BuildOptions, buildSync } from "esbuild";
import { root, test } from "../../testing/tests/harness.fixture.js";
import { project } from "./project.fixture.js";

const ROUTES = ["store", "io", "lock", "busy", "stream"];
const IMPORT = 'import { answer } from "./dist/runtime/host/tests/edge-worker.fixture.js";';

function bundle(contents: string, options: BuildOptions): string {
  const stdin = { contents, resolveDir: root };
  return buildSync({ stdin, bundle: true, format: "esm", external: ["node:*"], ...options, write: false })
    .outputFiles![0].text;
}

/** Asks each route for 50 users at once. */
async function assertEachSeesItsUser(ask: (path: string, body: string) => Promise<Response>): Promise<void> {
  const users = Array.from({ length: 50 }, (_, i) => `user${i}`);
  for (const route of ROUTES) {
    const answers = users.map(async (user, i) => (await ask(`/${route}/${user}/${5 + ((i * 7) % 40)}`, user)).text());
    assert.deepEqual([route, ...(await Promise.all(answers))], [route, ...users]);
  }
}

const BUNDLES: Record<string, BuildOptions> = {
  "as Wrangler does": { platform: "browser", conditions: ["workerd", "worker"] },
  "for Node": { platform: "node" },
  "for no platform, and minified": { platform: "neutral", minify: true },
};

for (const [how, options] of Object.entries(BUNDLES)) {
  test(`on workerd, each request keeps its store, its I/O and its timers, bundled ${how}`, async () => {
    const worker = `${IMPORT} import { AsyncLocalStorage } from "node:async_hooks"; import { ready, run } from "rouse";
      const user = await run(ready(new AsyncLocalStorage()));
      export default { fetch: (request) => answer(user, request) };`;
    const cwd = project({
      "worker.js": bundle(worker, options),
      "config.capnp": `using Workerd = import "/workerd/workerd.capnp";
        const config :Workerd.Config = (
          services = [(name = "main", worker = (modules = [(name = "worker.js", esModule = embed "worker.js")],
            compatibilityDate = "2026-01-01", compatibilityFlags = ["nodejs_compat"]))],
          sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")]);`,
    });
    const { default: workerd } = createRequire(join(process.env.WORKERD_HOME as string, "package.json"))("workerd");
    const server = spawn(workerd, ["serve", "config.capnp", "--control-fd=3"], { cwd, stdio: [0, 1, 2, "pipe"] });
    try {
      const [news] = await Promise.race([once(server.stdio[3]!, "data"), once(server, "exit")]);
      const { port } = JSON.parse(String(news));
      await assertEachSeesItsUser((path, body) => fetch(`http://127.0.0.1:${port}${path}`, { method: "POST", body }));
    } finally {
      server.kill("SIGKILL");
    }
  });
}

test("in the edge runtime of Next.js, whose MessageChannel throws, each request keeps its store", async () => {
  const require = createRequire(join(process.env.NEXT_HOME as string, "package.json"));
  const { getModuleContext } = require("next/dist/server/web/sandbox/context");
  const { runtime } = await getModuleContext({
    moduleName: "app",
    onWarning() {},
    onError() {},
    edgeFunctionEntry: { env: {} },
  });
  assert.throws(() => runtime.evaluate("new MessageChannel()"), /not supported in the Edge Runtime/);
  const route = `${IMPORT} const user = new AsyncLocalStorage();
    globalThis.ask = (path, body) => answer(user, new Request("http://127.0.0.1" + path, { method: "POST", body }));`;
  runtime.evaluate(bundle(route, { platform: "browser", format: "iife", conditions: ["edge-light", "worker"] }));
  await assertEachSeesItsUser(runtime.context.ask);
});

test.run();
