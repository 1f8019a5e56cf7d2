/** The matcher that can be paused gives the same results as `RegExp`. */

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { connect } from "../../mod.ts";
import { Session } from "../support/queries.ts";

/** An alternative that never matches, but looks so costly that `RegExp` is not trusted with any text. */
const COSTLY = "|(?!)(?:a|a){40}";

const quantifier = fc.constantFrom("", "", "", "*", "+", "?", "{2}", "{0,2}", "*?", "+?", "{1,3}?");
const character = fc.constantFrom("a", "b", "A", ".", "[ab]", "[^a]", "\\w", "\\s", "\\p{Lu}", "é");

function patternOf(depth: number): fc.Arbitrary<string> {
  const concatenate = (...parts: fc.Arbitrary<string>[]) =>
    fc.tuple(...parts).map((texts) => texts.join(""));
  const terms = [
    concatenate(character, quantifier),
    concatenate(character, quantifier),
    fc.constantFrom("^", "$", "\\b", "\\B", "\\1", "\\1*"),
  ];
  if (depth > 0) {
    const inner = patternOf(depth - 1);
    terms.push(
      concatenate(fc.constantFrom("(", "(?:"), inner, fc.constant(")"), quantifier),
      concatenate(fc.constantFrom("(?=", "(?!", "(?<=", "(?<!"), inner, fc.constant(")")),
    );
  }
  const sequence = fc.array(fc.oneof(...terms), { maxLength: 3 }).map((parts) => parts.join(""));
  return fc.array(sequence, { minLength: 1, maxLength: 2 }).map((parts) => parts.join("|"));
}

const text = fc.string({ unit: fc.constantFrom("a", "a", "b", "A", " ", "\n", "É"), maxLength: 6 });

Deno.test("Regular expressions give JavaScript's results on either engine", async () => {
  await using db = await connect(":memory:");
  const query = await new Session(db, { placement: "interpreter" }).prepare(
    `RETURN regexp_match($text, $pattern) AS groups,
      regexp_replace($text, $pattern, $template, $flags) AS replaced`,
  );
  const template = String.raw`<\1|\&|\10|\9$>`;
  const flags = fc.constantFrom("", "g", "gi");
  await fc.assert(
    fc.asyncProperty(patternOf(2), text, flags, async (body, text, flags) => {
      const source = `(a)?(?:${body})`;
      const expected = [{
        groups: new RegExp(source, "su").exec(text)?.slice(1).map((group) => group ?? null) ?? null,
        replaced: text.replace(new RegExp(source, `su${flags}`), "<$1|$&|$10|$9$$>"),
      }];
      assert.deepEqual(await query({ text, pattern: source, template, flags }), expected);
      assert.deepEqual(await query({ text, pattern: source + COSTLY, template, flags }), expected);
    }),
    {
      numRuns: Number(Deno.env.get("SKERRY_RUNS") ?? 1000),
      seed: Number(Deno.env.get("SKERRY_SEED") ?? 1),
    },
  );
});
