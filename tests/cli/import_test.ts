import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { connect } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { corpusPath, corpusTestOnEach } from "../support/corpora.ts";
import { testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { LDBC_SCHEMA, ldbcRows } from "../support/ldbc.ts";
import { Session } from "../support/queries.ts";

const schema = {
  vertices: {
    Part: {
      key: "id",
      properties: {
        id: "Integer",
        partName: "String",
        price: "Decimal?",
        added: "Date?",
        sold: "Boolean?",
      },
    },
    Text: { properties: { a: "String?", b: "String?", c: "String?" } },
  },
  edges: { FITS: { from: "Part", to: "Part", properties: { since: "DateTime?" } } },
};

const CLEAN =
  "id,partName,price,added,sold\n1,Écrou,1234.50,2025-04-03,true\n2,NA,0.125,2025-12-25,false\n3,00420,,,\n";
const PARTS = [
  [1, "Écrou", "1234.50", "2025-04-03", true],
  [2, "NA", "0.125", "2025-12-25", false],
  [3, "00420", null, null, null],
];
const GERMAN =
  "Id;Part Name;PRICE;added;sold\r\n1;Écrou;1.234,50;03.04.2025;WAHR\r\n2;NA;0,125;25.12.2025;FALSCH\r\n3;00420;;;\r\n";

const VARIANTS: Record<string, string | Uint8Array> = {
  "clean.csv": CLEAN,
  "bom.csv": `\uFEFF${CLEAN.replaceAll("\n", "\r\n")}`,
  "utf16.tsv": Buffer.from(`\uFEFF${CLEAN.replaceAll(",", "\t")}`, "utf16le"),
  "utf16be.csv": Buffer.from(CLEAN, "utf16le").swap16(),
  "legacy.csv": Buffer.from(GERMAN, "latin1"),
  "spaced.csv": CLEAN.replaceAll(",", ", ").replace("NA", '"NA"'),
  "stated.csv": `sep=;\n${GERMAN}`,
  "titled.csv": `Parts, as of today\n\n${
    CLEAN.replaceAll(",", "|").replace("\n2", "\n\n||||\n2")
  }\n`,
  "american.csv":
    'id , part_name,price,added,sold,\n 1,Écrou,"1,234.50",4/3/2025,Yes,\n2,NA,0.125,12/25/2025,n,\n3,00420, ,,,',
  "spelled.csv": CLEAN.replace("2025-04-03", '"April 3, 2025"').replace("2025-12-25", "25-Dec-2025")
    .replace("true", "1"),
  "array.json": `[${
    PARTS.map(([id, partName, price, added, sold]) =>
      `\n {"id": ${id}, "partName": "${partName}",\n "price": ${price}, "added": ${
        JSON.stringify(added)
      }, "sold": ${sold}}`
    )
  }]`,
};

async function expectRows(project: Project, query: string, rows: unknown[]): Promise<void> {
  await using db = await connect(project.target);
  await new Session(db, { schema }).expect(query, rows);
}

testOnServer("A file gives the same result however it was saved", async (target, t) => {
  using project = new Project({ "graph.jsonc": schema, ...VARIANTS }, target);
  for (const name of Object.keys(VARIANTS)) {
    await t.step(name, async () => {
      await project.succeed("import", name, "--vertex", "Part");
      await expectRows(project, "SELECT * FROM Part", PARTS);
      await sqlOn(target, 'TRUNCATE skerry."Part$vertices"');
    });
  }
});

testOnEach("Quotes, line breaks and empty fields keep their meaning", async (target) => {
  using project = new Project({
    "graph.jsonc": schema,
    "a.csv": 'a,b,c\r\n"6"" nail, steel","",\r\n"two\r\nlines",\\N,5" bolt\r\n',
  }, target);
  await project.succeed("import", "a.csv", "--vertex", "Text");
  await expectRows(project, "SELECT * FROM Text", [['6" nail, steel', "", null], [
    "two\r\nlines",
    "\\N",
    '5" bolt',
  ]]);
  project.write({ "b.csv": 'a\n"two\nlines"\nx\0\n' });
  await project.fail(
    1,
    /b.csv, line 4, column 1 "a": .*U\+0000/,
    "import",
    "b.csv",
    "--vertex",
    "Text",
  );
});

testOnServer("A bad file names its line and column, and stores nothing", async (target, t) => {
  using project = new Project({ "graph.jsonc": schema, "clean.csv": CLEAN }, target);
  await project.succeed("import", "clean.csv", "--vertex", "Part");
  const [part, fits] = [["--vertex", "Part"], ["--edge", "FITS"]];
  const many = Array.from({ length: 20_000 }, (_, i) => `${i + 10},x\n`).join("");
  for (
    const [text, flags, message] of [
      [`id,partName\n${many}x,y\n`, part, /line 20002, column 1 "id": "x" is not a valid Integer/],
      [
        "id,partName\n4,a\n\n4,b\n",
        part,
        /line 4, column "id": Duplicate key: this Part is also on line 2/,
      ],
      ["id,partName\n4,a\n1,b\n", part, /line 3, column "id": .*already in the store.*--upsert/],
      ["id,partName\n4,\n", part, /line 2, column 2 "partName": Part.partName is required/],
      ["id,partName,prize\n4,a,1\n", part, /column 3 "prize": .*Did you mean "price"/],
      ["id,partName\n4,a,b\n", part, /line 2: The row has 3 fields/],
      ['id,partName\n4,a\n5,"b\n6,c\n', part, /line 3: A quote is opened and never closed/],
      [
        "id,partName,added\n4,a,03/04/2025\n",
        part,
        /line 2, column 3 "added": .*--date-order dmy or --date-order mdy/,
      ],
      ["id;partName;price\n4;a;1.234\n", part, /--decimal point or --decimal comma/],
      ["id,partName,added\n4,a,2025-02-30\n", part, /not a valid Date/],
      ['{"id": 4, "partName": "a"}\n{"id": 5,, }\n', part, /line 2: This is not valid JSON/],
      ["from,to\n1,2\n1,9\n", fits, /line 3, column "to": There is no Part \{"id": 9\}/],
      ["id,partName,added\n4,a,45750\n", part, /spreadsheet's number for a day/],
      ["", part, /is empty/],
      [
        Buffer.from([...Buffer.from("id,partName\n4,Écrou\n5,a"), 0xff, 10]),
        part,
        /line 3: This is not valid utf-8/,
      ],
      [
        Buffer.from("id,partName\n4,\xc3\xe0\xe9\xea\xe0\n", "latin1"),
        part,
        /--encoding, such as windows-1251/,
      ],
    ] as const
  ) {
    project.write({ "bad.txt": text });
    await t.step(String(message), () => project.fail(1, message, "import", "bad.txt", ...flags));
  }
  await expectRows(project, "MATCH (n) RETURN count(*), sum(COUNT { (n)--() })", [[3, 0]]);
  project.write({ "flagged.csv": "id,partName,added\n4,a,03/04/2025\n" });
  await project.succeed("import", "flagged.csv", ...part, "--date-order", "dmy");
  await expectRows(project, "SELECT added FROM Part WHERE id = 4", [["2025-04-03"]]);
});

testOnServer(
  "--upsert makes new versions of changed rows only, and --valid-from dates them",
  async (target) => {
    using project = new Project({
      "graph.jsonc": schema,
      "clean.csv": CLEAN,
      "later.csv": "id,partName,sold\n1,Écrou,true\n2,NA,\n4,New,false\n",
      "fits.csv": "a,b,since\n1,2,1700000000000\n",
      "refits.jsonl": '{"to": 2, "from": 1, "since": null}',
      "ended.jsonl":
        '{"id": 9, "partName": "Old", "$validFrom": "2020-01-01", "$validTo": "2025-03-01"}',
      "outlives.csv": "a,b\n1,9\n",
    }, target);
    await project.succeed("import", "clean.csv", "--vertex", "Part", "--valid-from", "2025-01-01");
    await project.succeed("import", "fits.csv", "--edge", "FITS", "--valid-from", "2025-01-01");
    assert.deepEqual(
      await sqlOn(
        target,
        "SELECT reltuples FROM pg_class WHERE relname IN ('Part$vertices', 'FITS$edges') ORDER BY 1",
      ),
      [["1"], ["3"]],
    );
    const { err } = await project.skerry(
      "import",
      "later.csv",
      "--vertex",
      "Part",
      "--upsert",
      "--valid-from",
      "2025-06-01",
    );
    assert.equal(err, "Imported 1 Part vertex, and changed 1\n");
    await project.succeed(
      "import",
      "refits.jsonl",
      "--edge",
      "FITS",
      "--upsert",
      "--valid-from",
      "2025-07-01",
    );
    const always = "TIMELINE '2000-01-01', '3000-01-01'";
    await expectRows(
      project,
      `MATCH (p:Part) RETURN p.id, p.price, p.sold, validFrom(p).month ${always}`,
      [
        [1, "1234.50", true, 1],
        [2, "0.125", false, 1],
        [2, "0.125", null, 6],
        [3, null, null, 1],
        [4, null, false, 6],
      ],
    );
    await expectRows(
      project,
      `MATCH ()-[r]->() RETURN DISTINCT r.since.year, validFrom(r).month ${always}`,
      [[2023, 1], [null, 7]],
    );
    await project.succeed("import", "ended.jsonl", "--vertex", "Part");
    await project.fail(
      1,
      /line 2, column "b": The edge would outlive Part/,
      "import",
      "outlives.csv",
      "--edge",
      "FITS",
      "--valid-from",
      "2025-02-01",
    );
  },
);

corpusTestOnEach(
  "All of LDBC imports, and every count matches its file",
  "ldbc",
  async (target) => {
    using project = new Project({ "graph.jsonc": LDBC_SCHEMA }, target);
    await using db = await connect(target);
    const labelOf = (name: string) =>
      Object.keys(LDBC_SCHEMA.vertices).find((label) => label.toLowerCase() === name)!;
    const files = ["static", "dynamic"].flatMap((folder) =>
      [...Deno.readDirSync(corpusPath("ldbc", folder))].map(({ name }) =>
        `${folder}/${name.replace("_0_0.csv", "")}`
      )
    );
    assert.equal(files.length, 31);
    for (const file of files.sort((a, b) => a.split("_").length - b.split("_").length)) {
      const [from, verb, to] = file.split("/")[1]!.split("_") as [string, string?, string?];
      const type = verb?.replace(/[A-Z]/g, "_$&").toUpperCase();
      await project.succeed(
        "import",
        corpusPath("ldbc", `${file}_0_0.csv`),
        ...type
          ? ["--edge", type, "--from", labelOf(from), "--to", labelOf(to!)]
          : ["--vertex", labelOf(from)],
      );
      const rows = await new Session(db, { schema: LDBC_SCHEMA }).run(
        `MATCH (:${labelOf(from)})${
          type ? `-[:${type}]->(:${labelOf(to!)})` : ""
        } RETURN count(*) AS n`,
      );
      assert.deepEqual(rows, [{ n: ldbcRows(file).length }], file);
    }
  },
  testOnServer,
);

Deno.test("A file in the encoding that is named is not first read in another", async () => {
  const text = new Uint8Array([
    ...new TextEncoder().encode("name\n"),
    0xcf,
    0xf0,
    0xe8,
    0xe2,
    0xe5,
    0xf2,
  ]);
  using project = new Project({ "words.csv": text });
  await project.succeed("import", "words.csv", "--vertex", "Word", "--encoding", "windows-1251");
  assert.equal(
    await project.succeed("query", "MATCH (w:Word) RETURN w.name AS name", "--format", "jsonl"),
    '{"name":"Привет"}\n',
  );
});
