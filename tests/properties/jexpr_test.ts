import assert from "node:assert/strict";
import { compileProject } from "../../compiler/project.ts";
import { chain, fn, list, lit, struct, tuple, vertices } from "../support/jexpr.ts";
import { type Loose, PLACEMENTS, suite } from "../support/queries.ts";
import { type Dice, forAll } from "../support/random.ts";
import { verifyMir } from "../support/verify_mir.ts";

const schema = {
  vertices: {
    Thing: {
      key: "id",
      properties: {
        id: "Integer",
        n: "Integer",
        s: "String",
        o: "Integer?",
        l: "List<Integer>",
        b: "Boolean",
      },
    },
  },
};

type Type = "int" | "bool" | "text" | "option" | "list";
type Scope = [string, Type][];
const TYPES: Type[] = ["int", "bool", "text", "option", "list"];

/** Makes programs that are well typed, and that fail on no input. */
class Programs {
  #names = 0;
  inputs: Record<string, unknown> = {};

  constructor(readonly dice: Dice) {}

  #input(name: string, type: string, value: unknown) {
    this.inputs[name] = value;
    return ["input", name, type];
  }

  #leaf(type: Type, scope: Scope): unknown {
    const { dice } = this;
    const known = scope.filter(([, of]) => of === type).map(([name]) => name);
    if (known.length > 0 && dice.chance(70)) return dice.pick(...known);
    return {
      int: () => dice.chance(30) ? this.#input("k", "Integer", 2) : lit(dice.int(-2, 4)),
      bool: () => dice.chance(30) ? this.#input("flag", "Boolean", true) : lit(dice.chance(50)),
      text: () => lit(dice.pick("", "a", "Ab", "é'%")),
      option: () =>
        dice.one<unknown>(
          () => ["None"],
          () => ["Some", lit(dice.int(0, 2))],
          () => this.#input("maybe", "Option<Integer>", 1),
        ),
      list: () => ({
        ...list(...dice.many(0, 3, () => lit(dice.int(0, 3)))),
        "#type": "List<Integer>",
      }),
    }[type]();
  }

  #function(params: Type[], result: Type, scope: Scope, depth: number) {
    const own = params.map((type): [string, Type] => [`x${this.#names++}`, type]);
    return fn(own.map(([name]) => name).join(" "), this.value(result, [...scope, ...own], depth));
  }

  read(result: Type, scope: Scope, depth: number, tail: string): unknown {
    const row = `v${this.#names++}`;
    const inner: Scope = [
      ...scope,
      [`${row}.n`, "int"],
      [`${row}.s`, "text"],
      [`${row}.o`, "option"],
      [`${row}.l`, "list"],
      [`${row}.b`, "bool"],
    ];
    const filters = this.dice.many(
      0,
      2,
      (): [string, unknown] => ["filter", fn(row, this.value("bool", inner, depth))],
    );
    const limit = this.dice.many(0, 1, (): [string, unknown] => ["limit", lit(3)]);
    return chain(vertices("Thing"), ...filters, ["sort", fn(row, `${row}.id`)], ...limit, [
      "map",
      fn(row, this.value(result, inner, depth)),
    ], tail);
  }

  value(type: Type, scope: Scope, depth: number): unknown {
    const { dice } = this;
    if (depth <= 0) return this.#leaf(type, scope);
    const of = (type: Type, within = scope) => this.value(type, within, depth - dice.int(1, 2));
    const lambda = (params: Type[], result: Type) =>
      this.#function(params, result, scope, depth - 1);
    const [name, other] = [`x${this.#names++}`, dice.pick(...TYPES)];
    const common: (() => unknown)[] = [
      () => ["if", of("bool"), of(type), of(type)],
      () => ["let", name, of(other), of(type, [...scope, [name, other]])],
      () => ["let", name, lambda([other], type), ["if", of("bool"), [name, of(other)], [
        name,
        of(other),
      ]]],
      () => [["if", of("bool"), lambda([other], type), lambda([other], type)], of(other)],
      () => ["access", struct({ a: of(type), b: of(other) }), "a"],
    ];
    const own: Record<Type, (() => unknown)[]> = {
      int: [
        () => [dice.pick("+", "-", "*", "&", "^"), of("int"), of("int")],
        () => ["let", name, of("int"), ["if", ["==", name, lit(0)], lit(0), [
          dice.pick("%", "mod"),
          of("int"),
          name,
        ]]],
        () => ["::core::string::length", of("text")],
        () => ["::core::list::length", of("list")],
        () => ["::core::option::unwrap_or", of("option"), of("int")],
        () => ["::core::list::fold", of("list"), of("int"), fn("a b", ["+", "a", "b"])],
        () => this.read("int", scope, depth - 2, "count"),
      ],
      bool: [
        () => [dice.pick("&&", "||"), of("bool"), of("bool")],
        () => [dice.pick("&&", "||"), of("bool"), of("bool")],
        () => ["!", of("bool")],
        () => [
          dice.pick("<", ">="),
          of("int"),
          dice.chance(30) ? ["/", of("int"), lit(2)] : of("int"),
        ],
        () => [dice.pick("==", "!="), of(other), of(dice.chance(80) ? other : dice.pick(...TYPES))],
        () => ["==", tuple(of("int"), of(other)), tuple(of("int"), of(other))],
        () => [`::core::string::${dice.pick("contains", "starts_with")}`, of("text"), of("text")],
        () => ["::core::string::matches", of("text"), lit("[aA].*")],
        () => ["::core::list::contains", of("list"), of("int")],
        () => this.read("int", scope, depth - 2, "exists"),
      ],
      text: [
        () => ["::core::string::concat", of("text"), of("text")],
        () => ["::core::string::to_upper", of("text")],
        () => ["::core::string::from", of("int")],
      ],
      option: [
        () => ["if", of("bool"), of("int")],
        () => ["::core::option::map", of("option"), lambda(["int"], "int")],
        () => ["::core::option::from_nullable", ["[]", of("list"), of("int")]],
        () => this.read("int", scope, depth - 2, "first"),
      ],
      list: [
        () => list(of("int"), of("int")),
        () => ["::core::list::map", of("list"), lambda(["int"], "int")],
        () => ["::core::list::filter", of("list"), lambda(["int"], "bool")],
        () => ["::core::list::concat", of("list"), of("list")],
        () => this.read("int", scope, depth - 2, "collect"),
      ],
    };
    return dice.one(...common, ...own[type], ...own[type]);
  }
}

suite("Generated J-Expr programs", { schema }, {
  async "give one answer with passes on and off, under both placements, with valid MIR after every pass"(
    s,
  ) {
    await s.run(
      `UNWIND range(0, 5) AS i CREATE (:Thing {id: i, n: i % 4 - 1, s: ['', 'a', 'Ab', 'ß'][i % 4], o: [null, 0, 1][i % 3], l: range(1, i % 3), b: i % 2 = 0})`,
    );
    const [passes, splits] = [new Set<string>(), new Set<string>()];
    await forAll(150, async (dice) => {
      const programs = new Programs(dice);
      const type = dice.pick(...TYPES);
      const text = JSON.stringify(
        dice.chance(70) ? programs.read(type, [], 4, "collect") : programs.value(type, [], 5),
      );
      const answers = [];
      for (const optimise of [true, false]) {
        for (const placement of PLACEMENTS) {
          const observe = (stage: string, _: unknown, mir?: Loose) =>
            mir && verifyMir(mir, (passes.add(stage), stage));
          answers.push(
            await (async () => {
              const { bundle } = compileProject({ "q.jsonc": text }, { schema, placement }, {
                optimise,
                observe,
              });
              if (JSON.stringify(bundle).includes('"resume"')) splits.add(text);
              const { q } = await s.db.install<Loose>(bundle);
              return await q(
                Object.fromEntries(
                  bundle.queries.q!.parameters.map(({ name }) => [name, programs.inputs[name]]),
                ),
              );
            })().catch((cause) =>
              Promise.reject(new Error(`${placement}, passes ${optimise}: ${text}`, { cause }))
            ),
          );
        }
      }
      for (const answer of answers) {
        assert.deepEqual(answer, answers[3], `${text}\n${JSON.stringify(answers)}`);
      }
    });
    for (
      const pass of [
        "propagateConstants",
        "removeDeadStores",
        "simplifyCfg",
        "inline",
        "threadJumps",
      ]
    ) assert.ok(passes.has(pass), `${pass} never ran`);
    assert.ok(splits.size > 0, "No filter was split");
  },
});
