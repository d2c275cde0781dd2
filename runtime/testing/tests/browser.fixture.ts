// What the project's tests in a real browser share. It is not part of the package.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { delimiter, extname, join } from "node:path";
import { type Browser, chromium, type Page } from "playwright-core";
import { test as uvuTest } from "uvu";
import { test } from "./harness.fixture.js";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const MISSING = "Chromium is not on PATH. Install it, or set CHROMIUM to its path.";
const ISOLATION = { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" };
const TYPES: Record<string, string> = {
  ".css": "text/css",
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript",
  ".mjs": "text/javascript",
  ".svg": "image/svg+xml",
};

let browser: Promise<Browser> | undefined;

function findChromium(): string | undefined {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  return process.env.CHROMIUM || NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

uvuTest.after(async () => {
  await (await browser?.catch(() => undefined))?.close();
});

/** A test on a new page of the file's one Chromium. It fails on any console error or uncaught error. */
export function browserTest(title: string, body: (page: Page) => unknown, timeoutMs = 60_000): void {
  const executablePath = findChromium();
  if (executablePath === undefined && process.env.REQUIRE_BROWSER !== "1") {
    console.log(`Skipped "${title}": ${MISSING}`);
    test.skip(title);
    return;
  }
  const onPage = async (): Promise<void> => {
    if (executablePath === undefined) throw new Error(MISSING);
    browser ??= chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
    const page = await (await browser).newPage();
    const errors: string[] = [];
    page.on("console", (message) => {
      // The browser asks for an icon by itself, perhaps after the test has closed its server.
      if (message.type() === "error" && !message.location().url.endsWith("/favicon.ico")) errors.push(message.text());
    });
    page.on("pageerror", (error) => errors.push(error.stack ?? error.message));
    try {
      await body(page);
    } finally {
      await page.close();
      // They often explain a failure of the body.
      for (const error of errors) console.error(error);
    }
    assert.deepEqual(errors, [], "the page reported errors");
  };
  test(title, onPage, timeoutMs);
}

/** Serves a folder on loopback, if `isolated` with the headers that shared memory needs. `url` ends with a slash. */
export async function serveFolder(
  dir: string,
  { isolated = true } = {},
): Promise<{ url: string; close(): Promise<void> }> {
  const server = createServer(async (request, response) => {
    const path = new URL(request.url ?? "/", "http://127.0.0.1").pathname.replace(/\/$/, "/index.html");
    const content = await readFile(join(dir, path)).catch(() => undefined);
    const status = content === undefined ? 404 : 200;
    const type = TYPES[extname(path)] ?? "application/octet-stream";
    response.writeHead(status, { "Content-Type": type, ...(isolated && ISOLATION) }).end(content);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
}
