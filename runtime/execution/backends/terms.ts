/** Evaluates the terms at an island's borders: parameters going in, and columns coming out. */

import type { Term } from "../../bundle/format.ts";
import type { TextRow } from "../../drivers/driver.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import { pausableImplementationOf } from "../../interpreter/intrinsics/mod.ts";
import { conform } from "../../values/conform.ts";
import { asList, asString } from "../../values/operands.ts";
import { decodeProperties, decodeValue, versionOf } from "../../values/stored.ts";
import { EdgeValue, isStruct, type Struct, type Value, VertexValue } from "../../values/value.ts";
import { decoderFor } from "../../values/wire.ts";
import { applyInTerm } from "./long_terms.ts";

export type Reader = (frame: Registers, columns: TextRow, call: Call) => Value;

const NO_LABELS: readonly string[] = [];
const NO_PROPERTIES: Struct = new Map();

function withoutNulls(properties: Value): Struct {
  if (!isStruct(properties)) return new Map();
  for (const value of properties.values()) {
    if (value === null) return new Map(properties.entries().filter(([, kept]) => kept !== null));
  }
  return properties;
}

function elementReader(term: Term & { kind: "vertex" | "edge" }): Reader {
  const [readId, readProperties, readLabels, ...readEnds] = term.args.map(readerOf) as [
    Reader,
    Reader,
    Reader,
    ...Reader[],
  ];
  return (frame, columns, call) => {
    const id = readId(frame, columns, call);
    if (id === null) return null;
    const times = term.version?.map((position) => columns[position] ?? null);
    const version = times?.[0] ? versionOf(times) : undefined;
    const [properties, labels] = [
      withoutNulls(readProperties(frame, columns, call)),
      readLabels(frame, columns, call),
    ];
    if (term.kind === "vertex") {
      return call.adopt(
        new VertexValue(
          asString(id),
          asList(labels ?? NO_LABELS) as readonly string[],
          properties,
          version,
        ),
      );
    }
    const source = asString(readEnds[0]?.(frame, columns, call) ?? ""),
      target = asString(readEnds[1]?.(frame, columns, call) ?? "");
    return call.adopt(
      new EdgeValue(asString(id), asString(labels ?? ""), source, target, properties, version),
    );
  };
}

export function readerOf(term: Term): Reader {
  switch (term.kind) {
    case "register":
      return (frame) => frame[term.register] ?? null;
    case "budget":
      return (_frame, _columns, call) => BigInt(call.limits.searchSteps);
    case "now":
      return (_frame, _columns, call) => call.now();
    case "const": {
      const value = decodeValue(term.value);
      return () => value;
    }
    case "intrinsic": {
      if (term.name === "struct" && term.args.length === 0) return () => NO_PROPERTIES;
      const run = pausableImplementationOf(term.name);
      const args = term.args.map(readerOf);
      const [first, second] = args;
      // Reading a field is by far the commonest term of a batch, and is never long work.
      if (term.name === "field" && first && second) {
        return (frame, columns, call) =>
          run(first(frame, columns, call), second(frame, columns, call));
      }
      if (term.name === "requireValue" && first && second) {
        return (frame, columns, call) =>
          first(frame, columns, call) ?? run(null, second(frame, columns, call));
      }
      return (frame, columns, call) => {
        const operands = args.map((arg) => arg(frame, columns, call));
        return applyInTerm(term, run, operands, frame, call);
      };
    }
    case "if": {
      const [test, then, otherwise] = [
        readerOf(term.args[0]),
        readerOf(term.args[1]),
        readerOf(term.args[2]),
      ];
      return (frame, columns, call) =>
        (test(frame, columns, call) === true ? then : otherwise)(frame, columns, call);
    }
    case "column": {
      const { position, wire, collapsed } = term;
      if (wire === "text") return (_frame, columns) => columns[position] ?? null;
      const decode = wire === "properties" ? decodeProperties : decoderFor(wire);
      return (_frame, columns, call) => {
        const text = columns[position] ?? null;
        const value = text === null ? null : decode(text, call.adopt);
        return collapsed ? conform(value, collapsed) ?? null : value;
      };
    }
    case "vertex":
    case "edge":
      return elementReader(term);
  }
}
