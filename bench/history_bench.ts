/** Reads of the present, with one version of every vertex and edge and with ten. */

import { IN_STORE, install, loadStore, loadTables, type Size } from "./social/data.ts";
import { inStore, READS } from "./social/questions.ts";
import { type Arena, arena, vacuum } from "./support/arena.ts";
import { compare } from "./support/compare.ts";

const SIZE: Size = { people: 1000, messages: 20_000 };

async function withVersions(count: number): Promise<Arena> {
  const on = await arena();
  await loadTables(on, SIZE);
  await loadStore(on);
  // An open schema takes a further property, which makes a version and changes no answer.
  const schema = { ...IN_STORE, open: true };
  const edits = [
    await install(on, schema, "MATCH (n) SET n.edition = $edition"),
    await install(on, schema, "MATCH ()-[e]->() SET e.edition = $edition"),
  ];
  for (let edition = 2; edition <= count; edition++) {
    for (const edit of edits) await edit({ edition });
  }
  await vacuum(on);
  return on;
}

const [one, ten] = [await withVersions(1), await withVersions(10)];
for (const [name, question] of Object.entries(READS)) {
  await compare(`${name}, with history`, {
    "one version": await inStore(one, question, SIZE),
    "ten versions": await inStore(ten, question, SIZE),
  });
}
