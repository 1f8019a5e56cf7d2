/**
 * Replaces a call of a known closure by a copy of its body. Inside a step every call is inlined,
 * since a call would keep the step out of PostgreSQL. No function can name itself, so the call
 * graph has no cycle; one that is passed to itself is stopped by the budget.
 */

import { present } from "../../../runtime/errors.ts";
import {
  allBlocks,
  type Block,
  type Body,
  type Code,
  definitionsIn,
  isEffect,
  mapBodies,
  type Mir,
  operandsOf,
  renameBody,
  sizeOf,
  type ValueId,
  type Values,
} from "../mir.ts";

const SMALL = 24;
const BUDGET = 5000;

/** Each return becomes a jump to `exit`. */
function copyOf(
  { params, body }: Code,
  args: readonly ValueId[],
  exit: number,
  values: Values,
): Block[] {
  const renamed = new Map(params.map((param, i) => [param, present(args[i])]));
  const ids = new Map<number, number>();
  const value = (old: ValueId): ValueId =>
    renamed.get(old) ?? present(renamed.set(old, values.copy(old)).get(old));
  const block = (old: number): number =>
    ids.get(old) ?? present(ids.set(old, values.newBlock()).get(old));
  return renameBody(body, { use: value, bind: value, block }).blocks.map((copy) =>
    copy.terminator.kind === "return"
      ? {
        ...copy,
        terminator: { kind: "goto", next: { block: exit, args: [copy.terminator.value] } },
      }
      : copy
  );
}

export function inline(whole: Body, { functions, values }: Mir): Body {
  if (functions.length === 1) return whole;
  const definitions = definitionsIn(whole);
  const uses = Map.groupBy([...definitions.values()].flatMap(operandsOf), (value) => value);
  const before = sizeOf(whole);
  let size = before;

  function isWorthIt(code: Code, closure: ValueId, inStep: boolean): boolean {
    const cost = sizeOf(code.body);
    if (size + cost > BUDGET) return false;
    if (uses.get(closure)?.length === 1) return true;
    // A thunk's copies would each run, where the thunk runs once.
    const reads = allBlocks(code.body).some(({ statements, terminator }) =>
      isEffect(terminator) || statements.some(({ op }) => op.kind === "apply" || op.kind === "host")
    );
    return code.thunk ? cost <= SMALL && !reads : cost <= SMALL || inStep;
  }

  function inlineIn(block: Block, inStep: boolean): Block[] {
    for (const [i, { target, op }] of block.statements.entries()) {
      const [callee, ...args] = op.kind === "apply" ? op.args : [];
      const closure = callee === undefined ? undefined : definitions.get(callee);
      if (callee === undefined || closure?.kind !== "closure") continue;
      const code = present(functions[closure.code]);
      if (
        code.params.length !== closure.args.length + args.length || !isWorthIt(code, callee, inStep)
      ) continue;
      size += sizeOf(code.body);
      const rest = {
        id: values.newBlock(),
        params: [target],
        statements: block.statements.slice(i + 1),
        terminator: block.terminator,
      };
      const copy = copyOf(code, [...closure.args, ...args], rest.id, values);
      const next = { block: present(copy[0]).id, args: [] };
      return [
        { ...block, statements: block.statements.slice(0, i), terminator: { kind: "goto", next } },
        ...copy,
        ...inlineIn(rest, inStep),
      ];
    }
    return [block];
  }

  const inlined = mapBodies(
    whole,
    ({ blocks }, nested) => ({ blocks: blocks.flatMap((block) => inlineIn(block, nested)) }),
  );
  return size === before ? whole : inlined;
}
