/** What a changed schema does to stored versions: renames, and the changes of type that lose nothing. */

import { quoteLiteral } from "../../../../sql/quote.ts";
import { type ValueType, withoutNull } from "../../../values/value_type.ts";
import type { TableChange } from "./changes.ts";
import { buildObject, testInteger } from "./codecs.ts";
import { testOwner } from "./routines.ts";
import type { TableLayout } from "./tables.ts";

/** Gives a column of the versions that pass the test a new value. Both read a row of the generic form. */
export interface Edit {
  readonly test: string;
  readonly column: "labels" | "type" | "properties";
  readonly value: string;
}

/** Gives the stored form of a value as one of the type, or null if it needs no conversion or has none. */
function convert(json: string, declared: ValueType, depth = 0): string | undefined {
  const type = withoutNull(declared);
  const midnight = `replace((${json} ->> '$date') || ' 00:00:00', ' BC 00:00:00', ' 00:00:00 BC')`;
  switch (type.kind) {
    case "Float":
      return `CASE WHEN NOT (${testInteger(json)}) THEN NULL WHEN abs(${json}::numeric) <= ${
        2 ** 53
      } THEN to_jsonb(${json}::numeric + 0.0) END`;
    case "Decimal":
      return `CASE WHEN jsonb_typeof(${json}) = 'number' THEN jsonb_build_object('$decimal', ${json}) END`;
    case "LocalDateTime":
      return `CASE WHEN ${json} -> '$date' IS NOT NULL THEN jsonb_build_object('$localdatetime', ${midnight}) END`;
    case "DateTime": {
      const local = `coalesce(${json} ->> '$localdatetime', ${midnight})`;
      const instant = `replace(${local} || '+00', ' BC+00', '+00 BC')`;
      return `CASE WHEN ${local} IS NOT NULL THEN jsonb_build_object('$datetime', ${instant}) END`;
    }
    case "List": {
      const name = `item${depth}`;
      const item = convert(name, type.element, depth + 1);
      return item && `CASE WHEN jsonb_typeof(${json}) = 'array' THEN (
  SELECT jsonb_agg(coalesce(${item}, ${name}) ORDER BY position)
  FROM jsonb_array_elements(${json}) WITH ORDINALITY AS items(${name}, position)
) END`;
    }
    default:
      return undefined;
  }
}

const read = (name: string): string => `(properties -> ${quoteLiteral(name)})`;

function renameOwner({ after, renamedFrom }: TableChange): Edit[] {
  if (renamedFrom === undefined) return [];
  const [former, current] = [renamedFrom, after.name].map(quoteLiteral);
  const test = testOwner({ kind: after.kind, name: renamedFrom });
  const labels =
    `ARRAY(SELECT DISTINCT label COLLATE "C" FROM unnest(array_replace(labels, ${former}, ${current})) label ORDER BY 1) COLLATE "default"`;
  return [
    after.kind === "edge"
      ? { test, column: "type", value: `${current}::text` }
      : { test, column: "labels", value: labels },
  ];
}

/** A property also keeps its old name if the new one is taken, or if another label of the vertex declares it. */
function renameProperties(change: TableChange, tables: readonly TableLayout[]): Edit[] {
  const { after } = change;
  return change.renamedProperties.map(([former, current]) => {
    const others = tables.filter(({ kind, columns }) =>
      after.kind === "vertex" && kind === "vertex" && columns.some((it) => it.property === former)
    );
    const isShared = ["false", ...others.map(testOwner)].join(" OR ");
    const rest = `CASE WHEN ${isShared} THEN properties ELSE properties - ${
      quoteLiteral(former)
    } END`;
    return {
      test: `${testOwner(after)} AND ${read(former)} IS NOT NULL AND ${read(current)} IS NULL`,
      column: "properties",
      value: `${rest} || jsonb_build_object(${quoteLiteral(current)}, ${read(former)})`,
    };
  });
}

function convertProperties({ declared, added, after }: TableChange): Edit[] {
  const members = declared.properties.flatMap(([name, type]): [string, string][] => {
    const value = added.some(({ property }) => property === name) && convert(read(name), type);
    return value ? [[name, value]] : [];
  });
  const value = `properties || ${buildObject(members)}`;
  return members.length === 0 ? [] : [{ test: testOwner(after), column: "properties", value }];
}

/** Lists the edits in the order in which they apply. `tables` is the whole layout afterwards. */
export function listEdits(change: TableChange, tables: readonly TableLayout[]): Edit[] {
  return [
    ...renameOwner(change),
    ...renameProperties(change, tables),
    ...convertProperties(change),
  ];
}

/** Tests for the versions that the change puts into other tables or columns. */
export function testMoves(change: TableChange): string | undefined {
  const { before, after, added, renamedFrom, renamedProperties } = change;
  if (renamedFrom !== undefined) {
    return `${testOwner(after)} OR ${testOwner({ kind: after.kind, name: renamedFrom })}`;
  }
  if (before === undefined) return testOwner(after);
  const names = [...added.map(({ property }) => property), ...renamedProperties.map(([it]) => it)];
  return names.length === 0
    ? undefined
    : `${testOwner(after)} AND properties ?| ARRAY[${names.map(quoteLiteral).join(", ")}]`;
}
