// Finds the scenarios and the planted faults in their folders.
import { readdirSync } from "node:fs";
import type { Fault, Scenario } from "./scenario.js";

/** Where a scenario is defined. Each thread imports it from there. */
export interface Listing {
  readonly name: string;
  readonly url: string;
}

export function listScenarios(): Promise<Listing[]> {
  return list<Scenario, Listing>("scenarios", ({ name }, url) => ({ name, url }));
}

export function listFaults(): Promise<Fault[]> {
  return list<Fault, Fault>("faults", (fault) => fault);
}

export async function loadScenario(url: string, name: string): Promise<Scenario> {
  const { scenarios } = await import(url);
  return scenarios.find((scenario: Scenario) => scenario.name === name);
}

/** A file that lacks the folder's export is support for the others. */
async function list<T, Item>(folder: string, toItem: (found: T, url: string) => Item): Promise<Item[]> {
  const base = new URL(`./${folder}/`, import.meta.url);
  const items: Item[] = [];
  for (const file of readdirSync(base).sort()) {
    if (!file.endsWith(".js")) continue;
    const url = new URL(file, base).href;
    for (const found of (await import(url))[folder] ?? []) items.push(toItem(found, url));
  }
  return items;
}
