/** Writes `queries.ts`: the bundle, with each query's parameter and row types. */

import type { HostFunction, Parameter } from "../../runtime/bundle/format.ts";
import { present } from "../../runtime/errors.ts";
import type { IntegerMode, TimeMode } from "../../runtime/values/host.ts";
import {
  acceptsNull,
  type ScalarKind,
  showValueType,
  type ValueType,
  withoutNull,
} from "../../runtime/values/value_type.ts";
import { formsOf } from "../backends/postgres/expressions/collapse.ts";
import { hostFunctionOf, propertyNames, propertyType } from "../catalog/catalog.ts";
import type { Schema } from "../catalog/schema.ts";
import type { CompiledStatement } from "../native/assemble.ts";
import type { CompiledQuery } from "../pipeline.ts";
import type { Compilation } from "../project.ts";
import { elementOf } from "../types/algebra.ts";
import { describeFully } from "../types/describe.ts";
import { DYNAMIC, type EdgeType, type Type, type VertexType } from "../types/type.ts";

type Side = "parameter" | "result";

const INSTANT = "string | Date | Temporal.Instant";

/** As a result, and what else a parameter takes. */
const SCALARS: Readonly<Record<Exclude<ScalarKind, "Integer">, readonly [string, string?]>> = {
  Null: ["null"],
  Boolean: ["boolean"],
  Float: ["number"],
  Decimal: ["string", "number | bigint"],
  String: ["string"],
  Uuid: ["string"],
  Bytes: ["Uint8Array"],
  Json: ["JsonValue"],
  Date: ["Temporal.PlainDate", INSTANT],
  LocalTime: ["Temporal.PlainTime", "string"],
  Time: ["string"],
  LocalDateTime: ["Temporal.PlainDateTime", INSTANT],
  DateTime: ["Temporal.ZonedDateTime", INSTANT],
  Duration: ["Temporal.Duration", "string"],
};

function key(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name);
}

function object(members: readonly string[]): string {
  return members.length === 0 ? "Record<string, never>" : `{ ${members.join("; ")} }`;
}

/** The properties of a vertex or an edge travel as the content of a tag that no newtype can have. */
function withProperties(schema: Schema, type: VertexType | EdgeType): ValueType {
  const fields = propertyNames(schema, type).map((name) =>
    [name, describeFully(propertyType(schema, type, name) ?? DYNAMIC)] as const
  );
  return fields.length === 0
    ? { kind: type.kind }
    : { kind: "Tagged", tag: ` ${type.kind}`, content: { kind: "Struct", fields } };
}

class TypeWriter {
  readonly aliases: string[] = [];
  readonly imports = new Set(["Bundle", "QueryFunction"]);
  readonly #open = new Map<string, string>();

  constructor(
    readonly integers: IntegerMode,
    readonly schema: Schema,
    readonly times: TimeMode = "temporal",
  ) {}

  write(type: ValueType, side: Side): string {
    const inner = (part: ValueType): string => this.write(part, side);
    const readonly = side === "parameter" ? "readonly " : "";
    switch (type.kind) {
      case "Integer":
        return side === "parameter" ? "number | bigint" : this.integers;
      case "Any":
        return "unknown";
      case "Map":
        return type.fields
          ? this.#map(type.fields, type.required ?? [], side)
          : "Record<string, unknown>";
      case "String":
        return type.database?.labels?.map((label) => JSON.stringify(label)).join(" | ") || "string";
      case "Vertex":
      case "Edge":
      case "Path":
        return (this.imports.add(type.kind), type.kind);
      case "Vector":
        return side === "parameter" ? "Float32Array | readonly number[]" : "Float32Array";
      case "List":
        return `${readonly}${inner(type.element).replace(/^(.*\|.*|readonly .*)$/, "($1)")}[]`;
      case "Tuple":
        return type.items.length === 0
          ? "null"
          : `${readonly}[${type.items.map(inner).join(", ")}]`;
      case "Struct":
        return object(type.fields.map(([name, field]) => `${key(name)}: ${inner(field)}`));
      case "Dict":
        return type.key.kind === "String"
          ? `{ [key: string]: ${inner(type.value)} }`
          : `Map<${inner(type.key)}, ${inner(type.value)}>`;
      case "Tagged":
        return type.tag.startsWith(" ") && type.content.kind === "Struct"
          ? this.#element(type.tag.trim(), type.content.fields)
          : inner(type.content);
      case "Union":
        return this.#union(type.members, side);
      case "Recursive": {
        const position = this.aliases.push("") - 1;
        this.#open.set(type.name, `Recursive${position + 1}`);
        this.aliases[position] = `type Recursive${position + 1} = ${inner(type.type)};`;
        return `Recursive${position + 1}`;
      }
      case "Reference":
        return present(this.#open.get(type.name));
      default: {
        const [result, alternative] = SCALARS[type.kind];
        if (side === "result" && this.times !== "temporal" && result.startsWith("Temporal.")) {
          return this.times === "date" && type.kind.includes("Date") ? "Date" : "string";
        }
        if (type.kind === "Json") this.imports.add(result);
        return side === "parameter" && alternative ? `${result} | ${alternative}` : result;
      }
    }
  }

  /** A caller should give a value for each `required` field, even where the runtime would take null. */
  #map(
    fields: readonly (readonly [string, ValueType])[],
    required: readonly string[],
    side: Side,
  ): string {
    return object(
      fields.map(([name, type]) =>
        required.includes(name)
          ? `${key(name)}: ${this.write(side === "parameter" ? withoutNull(type) : type, side)}`
          : `${key(name)}?: ${this.write(type, side)} | undefined`
      ),
    );
  }

  /** Where newtypes look alike, a caller can name the one that is meant. */
  #union(members: readonly ValueType[], side: Side): string {
    const forms = members.flatMap(formsOf);
    const named = side === "parameter" && new Set(forms).size < forms.length
      ? members.filter(({ kind }) => kind === "Tagged")
      : [];
    const ordered = members.toSorted((a, b) =>
      Number(formsOf(a).join() === "Null") - Number(formsOf(b).join() === "Null")
    );
    const written = [
      ...ordered.map((member) => this.write(member, side)),
      ...named.map((member) => `{ ${key(showValueType(member))}: ${this.write(member, side)} }`),
    ];
    return [...new Set(written)].join(" | ") || "never";
  }

  /** A property that is null is left out. */
  #element(kind: string, fields: readonly (readonly [string, ValueType])[]): string {
    this.imports.add(kind);
    const members = fields.map(([name, type]) =>
      `${key(name)}${acceptsNull(type) ? "?" : ""}: ${this.write(withoutNull(type), "result")}`
    );
    return `${kind}<${
      object([...members, ...this.schema.open ? ["[name: string]: unknown"] : []])
    }>`;
  }

  /** What the application supplies. It is given results, and gives back what a parameter could be. */
  hostFunction({ params, returns, batch }: HostFunction): string {
    const write = (type: ValueType, side: Side): string =>
      this.write(batch ? { kind: "List", element: type } : type, side);
    const result = write(returns, "parameter");
    return `(${
      params.map((type, i) => `arg${i + 1}: ${write(type, "result")}`).join(", ")
    }) => ${result} | Promise<${result}>`;
  }

  /** `graph.jsonc`, for the builder. Inside a query every Integer is a number. */
  schemaMembers(): string[] {
    const { vertices, edges, functions } = this.schema;
    const writer = new TypeWriter("number", this.schema);
    const write = (type: Type): string => writer.write(describeFully(type), "result");
    const sections = {
      vertices: [...vertices].map((
        [label, { properties }],
      ) => [
        label,
        object([...properties].map(([name, { type }]) => `${key(name)}: ${write(type)}`)),
      ]),
      edges: [...Map.groupBy(edges, ({ type }) => type)].map((
        [type, pairs],
      ) => [
        type,
        pairs.map(({ from, to }) =>
          object([`from: ${JSON.stringify(from)}`, `to: ${JSON.stringify(to)}`])
        ).join(" | "),
      ]),
      functions: [...functions].map((
        [name, { params, returns }],
      ) => [
        name,
        object([`params: [${params.map(write).join(", ")}]`, `returns: ${write(returns)}`]),
      ]),
    };
    for (const name of writer.imports) this.imports.add(name);
    return Object.entries(sections).flatMap((
      [section, members],
    ) => [
      `  ${section}: {`,
      ...members.map(([name = "", type]) => `    ${key(name)}: ${type};`),
      "  };",
    ]);
  }

  #parameters(parameters: readonly Parameter[]): string {
    return object(
      parameters.map(({ name, type, optional, choices }) =>
        `${key(name)}${optional ? "?" : ""}: ${
          choices?.map((choice) => JSON.stringify(choice)).join(" | ") ??
            this.write(type, "parameter")
        }${optional ? " | undefined" : ""}`
      ),
    );
  }

  /** Parameters that are all numbered can also be passed as an array. */
  #parameterArray(parameters: readonly Parameter[]): string | undefined {
    if (parameters.length === 0 || parameters.some(({ name }, i) => name !== `${i + 1}`)) {
      return undefined;
    }
    const required = parameters.findLastIndex(({ optional }) => !optional) + 1;
    const items = parameters.map(({ type, optional }, i) => {
      const written = this.write(type, "parameter") + (optional ? " | undefined" : "");
      return i < required ? written : `(${written})?`;
    });
    return `readonly [${items.join(", ")}]`;
  }

  statementSignature(
    { query: { access, parameters, columns, native }, shapes }: CompiledStatement,
  ): string {
    const row = object(
      shapes.map((type, i) => `${key(present(columns?.[i]))}: ${this.write(type, "result")}`),
    );
    const results = {
      many: `${shapes.length > 0 ? row : ""}[]${
        access === "write" ? " & { readonly count: number }" : ""
      }`,
      one: `${row} | null`,
      exec: "void",
      execrows: "number",
    };
    const params = [
      this.#parameters(parameters),
      ...[this.#parameterArray(parameters) ?? []].flat(),
    ];
    return `QueryFunction<\n    ${params.join(" | ")},\n    ${results[present(native).kind]}\n  >`;
  }

  signature({ query: { access, parameters, columns }, checked: { body } }: CompiledQuery): string {
    const type = describeFully(
      columns ? elementOf(body.type) : body.type,
      (element) => withProperties(this.schema, element),
    );
    const row = columns?.map((name, i) =>
      `${key(name)}: ${
        this.write(present(type.kind === "Tuple" ? type.items[i] : undefined), "result")
      }`
    );
    const result = row === undefined
      ? this.write(type, "result")
      : row.length === 0
      ? "[]"
      : `${object(row)}[]`;
    const writes = access === "write" || access === "merge";
    const counted = writes && row ? `${result} & { readonly count: number }` : result;
    return `QueryFunction<\n    ${this.#parameters(parameters)},\n    ${counted}\n  >`;
  }
}

/** The user's text cannot end the comment, or start a line outside it. */
function printDocComment(doc: string): string[] {
  const lines = doc.replaceAll("*/", "*\\/").split(/\r\n|[\n\r\u2028\u2029]/);
  if (lines.length === 1) return doc === "" ? [] : [`  /** ${lines[0]} */`];
  return ["  /**", ...lines.map((line) => `   * ${line}`.trimEnd()), "   */"];
}

export function typescriptOf({ bundle, schema, queries, statements }: Compilation): string {
  const writer = new TypeWriter(bundle.integers, schema, bundle.times);
  const members = Object.keys(bundle.queries).flatMap((name) => {
    const statement = statements.get(name);
    const type = statement
      ? writer.statementSignature(statement)
      : writer.signature(present(queries.get(name)));
    return [...printDocComment(statement?.doc ?? ""), `  readonly ${key(name)}: ${type};`];
  });
  const functions = [...schema.functions.keys()].map((name) =>
    `  readonly ${key(name)}${
      bundle.functions && Object.hasOwn(bundle.functions, name) ? "" : "?"
    }: ${writer.hostFunction(hostFunctionOf(schema, name))};`
  );
  const declarations = writer.schemaMembers();
  return [
    "// Written by `skerry compile`. Do not edit.",
    "// deno-fmt-ignore-file",
    "// deno-lint-ignore-file",
    "",
    `import type { ${[...writer.imports].sort().join(", ")} } from "@skerry/skerry";`,
    'import data from "./bundle.json" with { type: "json" };',
    "",
    ...writer.aliases.flatMap((alias) => [alias, ""]),
    "export interface Queries {",
    ...members,
    "}",
    "",
    ...functions.length > 0 ? ["export interface Functions {", ...functions, "}", ""] : [],
    "export interface Schema {",
    ...declarations,
    "}",
    "",
    `export const bundle: Bundle<Queries${functions.length > 0 ? ", Functions" : ""}> = data;`,
    "",
  ].join("\n");
}
