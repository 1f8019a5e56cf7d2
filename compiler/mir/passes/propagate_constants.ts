/**
 * Computes at compile time what can be, and looks through data that is built only to be taken
 * apart. A computation that fails is left for run time, where it may never be reached.
 *
 *     %3 = struct("a", %1); %4 = field(%3, "a"); switch true ? b1(%4) : b2    =>    goto b1(%1)
 */

import { QueryError } from "../../../runtime/errors.ts";
import { implementationOf } from "../../../runtime/interpreter/intrinsics/mod.ts";
import { isList, type Value } from "../../../runtime/values/value.ts";
import { isVolatile } from "../../plan/intrinsics/table.ts";
import { typeOfConstant } from "../../types/value_types.ts";
import { incomingJumps, inFlowOrder } from "../cfg.ts";
import {
  allBlocks,
  type Block,
  type Body,
  mapBodies,
  type Op,
  type ValueId,
  withAliases,
} from "../mir.ts";

/** Their results can be far larger than the query. */
const GROWING = ["graph.range", "series", "sql.repeat", "sql.lpad", "sql.rpad"];
const MAX_GROWN_LENGTH = 4096;

function evaluate(name: string, args: readonly Value[]): Op | undefined {
  if (isVolatile(name) || GROWING.includes(name)) return undefined;
  try {
    const value = implementationOf(name)(...args);
    const grown = name !== "list" && (typeof value === "string" || isList(value)) &&
      value.length > MAX_GROWN_LENGTH;
    return grown || typeOfConstant(value) === undefined ? undefined : { kind: "const", value };
  } catch (error) {
    if (error instanceof QueryError || error instanceof RangeError) return undefined;
    throw error;
  }
}

class Facts {
  readonly ops = new Map<ValueId, Op>();
  readonly aliases = new Map<ValueId, ValueId>();

  resolve(value: ValueId): ValueId {
    const alias = this.aliases.get(value);
    return alias === undefined ? value : this.resolve(alias);
  }

  opOf(value: ValueId | undefined): Op | undefined {
    return value === undefined ? undefined : this.ops.get(this.resolve(value));
  }

  constant(value: ValueId | undefined): Value | undefined {
    const op = this.opOf(value);
    return op?.kind === "const" ? op.value : undefined;
  }

  /** A simpler operation, or the value that this one just passes on. */
  simplify({ name, args }: Op & { kind: "intrinsic" }): Op | ValueId | undefined {
    const constants = args.map((arg) => this.constant(arg));
    if (constants.every((constant) => constant !== undefined)) return evaluate(name, constants);
    const built = this.opOf(args[0]);
    if (built?.kind !== "intrinsic") return undefined;
    const [, key] = constants;
    switch (`${name} of ${built.name}`) {
      case "field of struct":
        return built
          .args[
            built.args.findLastIndex((arg, i) => i % 2 === 0 && this.constant(arg) === key) + 1 ||
            -1
          ];
      case "field of tuple":
        return built.args[Number(key)];
      case "field of tag":
      case "index of tag":
        return { kind: "intrinsic", name, args: [...built.args.slice(1), ...args.slice(1)] };
      case "untag of tag":
        return built.args[1];
      case "hasTag of tag":
        return { kind: "const", value: this.constant(built.args[0]) === key };
      case "size of list":
        return { kind: "const", value: BigInt(built.args.length) };
      default:
        return undefined;
    }
  }
}

export function propagateConstants(body: Body): Body {
  const facts = new Facts();
  const blocks = allBlocks(body);
  const incoming = incomingJumps(blocks);
  let changed = false;
  for (const { id, params, statements, terminator } of blocks) {
    params.forEach((param, i) => {
      const args = new Set(
        incoming.get(id)?.flatMap(({ jump }) => jump.args[i] ?? []).map((arg) =>
          facts.resolve(arg)
        ),
      );
      args.delete(param);
      if (args.size === 1) { for (const only of args) facts.aliases.set(param, only); }
    });
    for (const { target, op } of statements) {
      const simpler = op.kind === "intrinsic" ? facts.simplify(op) : undefined;
      if (typeof simpler === "number") facts.aliases.set(target, simpler);
      else facts.ops.set(target, simpler ?? op);
      changed ||= simpler !== undefined;
    }
    changed ||= terminator.kind === "switch" && isCondition(facts.constant(terminator.test));
  }
  if (!changed && facts.aliases.size === 0) return body;

  function rewrite(block: Block): Block {
    const statements = block.statements.flatMap(({ target, op }) =>
      facts.aliases.has(target) ? [] : [{ target, op: facts.ops.get(target) ?? op }]
    );
    const { terminator } = block;
    const test = terminator.kind === "switch" ? facts.constant(terminator.test) : undefined;
    if (terminator.kind !== "switch" || !isCondition(test)) return { ...block, statements };
    return {
      ...block,
      statements,
      terminator: { kind: "goto", next: test ? terminator.then : terminator.otherwise },
    };
  }
  const rewritten = mapBodies(
    body,
    ({ blocks }) => ({ blocks: inFlowOrder({ blocks: blocks.map(rewrite) }) }),
  );
  return withAliases(rewritten, facts.aliases);
}

function isCondition(value: Value | undefined): boolean {
  return value === null || typeof value === "boolean";
}
