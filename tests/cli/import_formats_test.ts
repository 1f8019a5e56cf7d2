/** Files as other tools write them: graph databases, graph libraries, reports and spreadsheets. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { Session } from "../support/queries.ts";

/** A file, and either the rows that a query then gives or the message that refuses the file. */
type Case = [text: string, expected: unknown[][] | RegExp, ...flags: string[]];

/** Empties the tables behind the view `skerry.vertex` or `skerry.edge`. */
async function emptyTablesOf(database: string, view: string): Promise<void> {
  await sqlOn(
    database,
    `DO $$ BEGIN EXECUTE (
    SELECT 'TRUNCATE ' || string_agg(format('skerry.%I', table_name), ', ')
    FROM information_schema.view_table_usage WHERE (view_schema, view_name) = ('skerry', '${view}')
  ); END $$`,
  );
}

class Importer extends Project {
  constructor(readonly schema: object | undefined, database: string) {
    super(schema ? { "graph.jsonc": schema } : {}, database);
  }

  /** Imports the text, and gives what was printed. */
  async load(text: string, ...flags: string[]): Promise<string> {
    this.write({ "data.txt": text });
    const { code, err } = await this.skerry("import", "data.txt", ...flags);
    assert.equal(code, 0, err);
    return err;
  }

  async refuse(text: string, message: RegExp, ...flags: string[]): Promise<void> {
    this.write({ "data.txt": text });
    await this.fail(1, message, "import", "data.txt", ...flags);
  }

  async expect(query: string, rows: unknown[][]): Promise<void> {
    await using db = await connect(this.target);
    await new Session(db, this.schema ? { schema: this.schema } : {}).expect(query, rows);
  }

  /** Runs each case as a step, on a store without earlier edges or, for vertices, an empty one. */
  async check(t: Deno.TestContext, target: string[], query: string, cases: Case[]): Promise<void> {
    for (const [text, expected, ...flags] of cases) {
      await t.step([JSON.stringify(text.slice(0, 70)), ...flags].join(" "), async () => {
        if (expected instanceof RegExp) {
          return await this.refuse(text, expected, ...target, ...flags);
        }
        await this.load(text, ...target, ...flags);
        try {
          await this.expect(query, expected);
        } finally {
          await emptyTablesOf(this.target, target[0]!.slice(2));
        }
      });
    }
  }
}

const GRAPH = {
  vertices: {
    N: { key: "id", properties: { id: "Integer" } },
    Word: { key: "text", properties: { text: "String" } },
    Seat: { key: ["row", "no"], properties: { row: "String", no: "Integer" } },
  },
  edges: {
    LINK: { from: "N", to: "N", properties: { weight: "Float?", since: "Date?", note: "String?" } },
    NAMED: { from: "N", to: "Word", properties: { weight: "Float?", from: "Date?", to: "Date?" } },
    LIKE: { from: "Word", to: "Word", properties: { weight: "Float?", note: "String?" } },
    NEXT: { from: "Seat", to: "Seat" },
  },
};

testOnServer("Headers that name the ends of an edge decide which is which", async (target, t) => {
  using importer = new Importer(GRAPH, target);
  await importer.load("id\n1\n2\n3\n", "--vertex", "N");
  await importer.load("text\nann\n", "--vertex", "Word");
  await importer.load("row,no\nA,1\nB,2\n", "--vertex", "Seat");
  const plain = [[1, 2, null]];
  const weighted = [[1, 2, 3]];
  await importer.check(
    t,
    ["--edge", "LINK"],
    "MATCH (a:N)-[r:LINK]->(b) RETURN a.id, b.id, r.weight",
    [
      ["target,source\n2,1\n", plain],
      [":END_ID,:START_ID\n2,1\n", plain],
      [":START_ID(N),weight:float,x:IGNORE,:END_ID(N)\n1,3,x,2\n", weighted],
      ["Id,Source,Target,Type,Weight\n3,1,2,Directed,3\n", weighted, "--ignore-extra"],
      ["since,a,b\n2025-01-01,1,2\n", plain],
      [",a,b\n3,1,2\n", plain, "--ignore-extra"],
      ["day,a,b\n2025-01-01,1,2\n", plain, "--ignore-extra"],
      ["id,n1,n2\n3,1,2\n", plain, "--ignore-extra"],
      ["weight,dst_id,src_id\n3,2,1\n", weighted],
      ["~to,~from,~label,weight:Double\n2,1,LINK,3\n", weighted],
      ['{"weight": 3, "to_id": 2, "from_id": 1}', weighted],
      ["target,who\n2,1\n", /"target" and its position disagree/],
      [":START_ID,b\n1,2\n", /one column :END_ID/],
      [":START_ID(Word),:END_ID(N)\n1,2\n", /lead from Word, but the schema has them lead from N/],
      [":START_ID,:END_ID,:TYPE\n1,2,LINK\n1,2,LIKE\n", /line 3, .*LIKE leads from Word to Word/],
    ],
  );
  await importer.check(
    t,
    ["--edge", "NAMED"],
    "MATCH (a)-[r:NAMED]->(b) RETURN a.id, b.text, r.to",
    [
      ["n,from_term,to_term\n1,ann,bo\n", [[1, "ann", null]], "--ignore-extra"],
      ["Word.text,N.id\nann,1\n", [[1, "ann", null]]],
      ["a,b,from,to\n1,ann,2024-01-01,2025-01-01\n", [[1, "ann", "2025-01-01"]]],
    ],
  );
  await importer.check(t, ["--edge", "NEXT"], "MATCH (a)-[:NEXT]->(b) RETURN a.no, b.no", [
    ["to_no,to_row,from_row,from_no\n2,B,A,1\n", [[1, 2]]],
  ]);
});

testOnServer("No row of an edge file is taken for its header", async (target, t) => {
  using importer = new Importer(GRAPH, target);
  await importer.load("id\n1\n2\n3\n", "--vertex", "N");
  await importer.load("text\nann\nbo\nweight\nsource\ntarget\n", "--vertex", "Word");
  await importer.check(t, ["--edge", "NAMED"], "MATCH ()-[r:NAMED]->() RETURN count(*)", [
    ["from,to\n2,ann\n3,bo\n1,weight\n1,ann\n", [[4]]],
  ]);
  await importer.check(t, ["--edge", "LIKE"], "MATCH ()-[r:LIKE]->() RETURN count(*)", [
    ["a,b\nann,bo\nbo,weight\nweight,ann\n", [[3]]],
    ["a,b,note\nann,bo,weight\n", [[1]]],
    ["Exported by,Ann\nfrom,to\nann,bo\n", [[1]]],
    ["a,b\nsource,target\nann,bo\n", /line 2: This looks like data/],
    ["a,b\nann,bo\nsource,target\n", /--header-line 1 or --header-line 3/],
    ["ann,bo\nbo,ann\n", /line 1: .*needs a header.*--columns from,to/],
    ["ann,bo\nbo,ann\n", [[1]], "--header-line", "1"],
    ["a,b,c\nann,bo,weight\n", /--header-line 1 or --header-line 2/, "--ignore-extra"],
  ]);
  const both = [[1, 2, 0.5], [2, 3, null]];
  await importer.check(
    t,
    ["--edge", "LINK"],
    "MATCH (a:N)-[r:LINK]->(b) RETURN a.id, b.id, r.weight",
    [
      ["1,2\n2,3\n", /line 1: .*needs a header/],
      ["1 2 0.5\n2 3 1\n", /line 1: .*--columns from,to,NAME/],
      ["# Directed graph\n1\t2\t0.5\n2\t3\t\n", both, "--columns", "from,to,weight"],
      [`1 2 {'weight': 0.5, 'note': "it's"}\n2 3 {}\n`, both],
      ["1 2 {}\n2 3 {'weight': np.float64(1)}\n", /line 2: Expected two keys and a dictionary/],
    ],
  );
});

const MOVIES =
  "movieId:ID(Movie),year:int,tags:string[],x:IGNORE,:LABEL\nm1,1999,a;b,x,Movie;Classic\nm2,,,x,Movie\n";
const PEOPLE = ":ID(Person),scores:double[],:LABEL\nm1,1.5;2,Person\n";
const ROLES = ":START_ID(Person),role,:END_ID(Movie),:TYPE\nm1,Neo,m1,ACTED_IN\nm1,,m2,DIRECTED\n";

testOnServer("Neo4j's import files need neither a schema nor flags", async (target) => {
  using importer = new Importer(undefined, target);
  await importer.load(MOVIES, "--vertex", "Movie");
  await importer.load(PEOPLE);
  assert.equal(await importer.load(ROLES), "Imported 2 ACTED_IN, DIRECTED edges\n");
  await importer.expect(
    "MATCH (p:Person)-[r]->(m) RETURN p.scores, type(r), r.role, m.movieId, m.year, m.tags, labels(m)",
    [
      [[1.5, 2], "ACTED_IN", "Neo", "m1", 1999, ["a", "b"], ["Classic", "Movie"]],
      [[1.5, 2], "DIRECTED", null, "m2", null, null, ["Movie"]],
    ],
  );
  const vertex = ["--vertex", "A"];
  await importer.refuse(":ID,:LABEL\n1,A\n2,B\n", /line 3, .*Leave --vertex out/, ...vertex);
  await importer.refuse(":ID,id\n1,2\n", /The ID column must hold the key/, ...vertex);
  await importer.refuse("at:datetime{timezone:CET}\n2025-01-01\n", /"timezone:CET"/, ...vertex);
  await importer.refuse(ROLES, /belongs to a file of edges/, ...vertex);
  await importer.load("dc:type,dc:title,dc:date\na,b,c\n", ...vertex);
  await importer.expect("MATCH (a:A) RETURN a.`dc:type`, a.`dc:date`", [["a", "c"]]);
});

testOnServer("An ID column fills the declared key, whose type decides", async (target) => {
  const schema = {
    vertices: {
      Movie: { key: "no", properties: { no: "Integer", year: "Integer?" } },
      Person: { key: "name", properties: { name: "String", year: "Integer?" } },
    },
  };
  using importer = new Importer(schema, target);
  await importer.load("movieId:ID,year:int,:LABEL\n7,1999,Movie\nann,1980,Person\n");
  await importer.load(":ID,year:int,:LABEL\n7,2000,Movie\nann,1981,Person\n", "--upsert");
  await importer.expect("MATCH (m:Movie), (p:Person) RETURN m.no, m.year, p.name, p.year", [
    [7, 2000, "ann", 1981],
  ]);
});

testOnServer("Neptune's and Gephi's files are read without a schema", async (target) => {
  using importer = new Importer(undefined, target);
  await importer.load(
    "~id,~label,tags:String[],at:Date(single)\nv1,A,x\\;y;z,2025-01-01T10:00:00Z\nv2,B,,\n",
  );
  await importer.load("~id,~from,~to,~label\ne1,v1,v2,R\n", "--from", "A", "--to", "B");
  await importer.expect("MATCH (a)-[r:R]->(b) RETURN a.tags, a.at.hour, r.id, b.id", [
    [["x;y", "z"], 10, "e1", "v2"],
  ]);
  await importer.load("Id,Label\n0,a\n1,b\n", "--vertex", "G");
  const edge = ["--edge", "S", "--from", "G", "--to", "G"];
  await importer.load("Id,Source,Target\n0,1,0\n", ...edge);
  await importer.load("a,b,from,to\n0,1,2024-01-01,2025-01-01\n", ...edge);
  await importer.expect("MATCH (a)-[r:S]->(b) RETURN a.Label, b.Label, r.to", [
    ["b", "a", null],
    ["a", "b", "2025-01-01"],
  ]);
});

const FOOTER = [
  "All accounts",
  "Copyright (c) 2000-2025 salesforce.com, inc. All rights reserved.",
  "Confidential Information - Do Not Distribute",
  "Generated By:  Ann Lee  4/3/2025 2:30 PM",
  "Acme",
].map((line) => `"${line}"\n`).join("");

testOnServer("A report's title and footer are left out, and said to be", async (target, t) => {
  using importer = new Importer(undefined, target);
  const table = "name,staff\nAcme,3\nBolt,4\n";
  const both = [["Acme"], ["Bolt"]];
  await importer.check(t, ["--vertex", "A"], "MATCH (a:A) RETURN a.name", [
    [`${table}\n\n${FOOTER}`, both],
    [`${table}Grand Totals (2 records),\n,\n${FOOTER.replaceAll("\n", ",\n")}`, both],
    [`name\nAcme\nBolt\n\n${FOOTER}`, both],
    [`${table}"",""\n${FOOTER.replaceAll("\n", ',""\n')}`, both],
    [`name,staff\n\n${FOOTER}`, []],
    [
      `Accounts\nAs of today\nFiltered By\nShow: All\n\n${table}\nBy name\nGenerated By: Ann\n`,
      both,
    ],
    ["name|staff\nAcme|3\nBolt|4\n(2 rows)\n", both],
    ["name,staff\nAcme,3,\nBolt,4,\n", both],
    [`${table}\na\nb\nc\nd\n`, /line 5: .*--skip-footer 4/],
    [`${table}\na\nb\nc\nd\n`, both, "--skip-footer", "4"],
    [`${table}Total,7\n`, /line 4: This row holds the totals.*--skip-footer 1/],
    [`${table}Total,5\n\nNote: Inc,\n`, [...both, ["Total"], ["Note: Inc"]]],
    ["Acme,3\nBolt,4\n", /line 1: .*needs a header/],
  ]);
  assert.equal(
    await importer.load(`Accounts\n\n${table}\n${FOOTER}`, "--vertex", "A"),
    "Skipped line 1, above the data\nSkipped lines 7 to 11, the footer\nImported 2 A vertices\n",
  );
});

testOnServer("A spreadsheet's amounts and serial numbers are read", async (target, t) => {
  const amounts = [
    ["$1,234.50", "1234.50"],
    ["-$5.00", "-5.00"],
    ["$-5", "-5"],
    ["($1,234.50)", "-1234.50"],
    [" $ (7.25) ", "-7.25"],
    [" $ -   ", "0"],
    ["$1,234", "1234"],
    ["1.234,50\u00a0€", "1234.50"],
    ["12,- €", "12.00"],
    ["1 234,50 kr", "1234.50"],
    ["CHF 1’234.50", "1234.50"],
    ["R$ 1.234,50", "1234.50"],
    ["₹1,23,456.00", "123456.00"],
    ["12.50 USD", "12.50"],
    ["1,234.50-", "-1234.50"],
  ];
  const names = amounts.map((_, i) => `p${i}`);
  const properties = {
    ...Object.fromEntries(names.map((name) => [name, "Decimal?"])),
    day: "Date?",
    at: "LocalDateTime?",
  };
  using importer = new Importer({ vertices: { A: { properties } } }, target);
  const vertex = ["--vertex", "A"];
  const makeCase = (chosen: string[][]): Case => [
    `${names}\n${amounts.map((pair) => chosen.includes(pair) ? `"${pair[0]}"` : "")}\n`,
    [amounts.map((pair) => chosen.includes(pair) ? pair[1] : null)],
  ];
  // One file has one decimal mark.
  const hasComma = ([text = ""]: string[]) => /,(\d\d\b(?!,)|-)/.test(text);
  await importer.check(t, vertex, `SELECT ${names} FROM A`, [
    makeCase(amounts.filter(hasComma)),
    makeCase(amounts.filter((pair) => !hasComma(pair))),
    ["p0\n$1\n€2\n", /line 3, .*in €, and an earlier one in \$/],
    ["p0\n€1.234\n", /--decimal point or --decimal comma/],
    ["p0\n12%\n", /a fraction or a number of hundredths/],
    ["p0\n12 PCS\n", /not a valid Decimal/],
    ["p0\n12€50\n", /not a valid Decimal/],
  ]);
  const serials = "day,at\n45750,45750.60417\n";
  await importer.check(t, vertex, "SELECT day, at FROM A", [
    [serials, /line 2, column 1 "day": .*--epoch excel/],
    [serials, [["2025-04-03", "2025-04-03T14:30:00"]], "--epoch", "excel"],
    ['{"day": 59, "at": 61.5}', [["1900-02-28", "1900-03-01T12:00:00"]], "--epoch", "excel"],
    ["day\n44288\n", [["2025-04-03", null]], "--epoch", "excel-1904"],
    ["day\n45750.5\n", /not a valid Date/, "--epoch", "excel"],
  ]);
});

testOnServer(
  "Compound names decide the ends, and a choice by position is told",
  async (target, t) => {
    using importer = new Importer(undefined, target);
    await importer.load("id\n1\n2\n3\n", "--vertex", "User");
    const edge = ["--edge", "K", "--from", "User", "--to", "User"];
    const forward = [["1", "2"]];
    await importer.check(t, edge, "MATCH (a)-[:K]->(b) RETURN a.id, b.id", [
      ["toPersonId,fromPersonId\n2,1\n", forward],
      ["TOPERSONID,FROMPERSONID\n2,1\n", forward],
      ["id,account_target,account_source\n3,2,1\n", forward],
      ["id,toPersonId,fromPersonId,start,end\n3,2,1,3,3\n", forward],
      ["toShop,fromBuyer\n2,1\n", forward],
      ["toPersonName,toPersonId,fromPersonName,fromPersonId\n3,2,3,1\n", forward],
      ['{"toPersonId": "2", "fromPersonId": "1"}', forward],
      ["toPersonId,who\n2,1\n", /"toPersonId" and its position disagree/],
      ["a,b,to_city,from_city\n1,2,3,3\n", forward],
      ["id,to_friend,source_system\n1,2,3\n", forward],
      ["topic,forked_from\n1,2\n", forward],
      ["id,person1,person2\n3,1,2\n", forward],
      ["id,user_id,friend_id\n3,1,2\n", forward],
      ["id,friend,rank\n1,2,3\n", forward],
      ["id,friend,rank\n9,2,3\n", /Took column 1 "id" as the source[^]*There is no User/],
    ]);
    for (
      const [text, note] of [
        [
          "receiver,sender\n1,2\n",
          /^Took column 1 "receiver" as the source and column 2 "sender" as the target/,
        ],
        ["id,followee_id,follower_id\n3,1,2\n", /^Took column 2 "followee_id" as the source/],
        ["User.id,User.id\n1,2\n", /^Took column 1/],
        ["id,friend,rank\n1,2,3\n", /If "id" is the edge's own id/],
        ["toPersonId,fromPersonId\n1,2\n", /^Imported/],
      ] as const
    ) assert.match(await importer.load(text, ...edge), note);
  },
);

const TYPED = {
  vertices: {
    A: { properties: { at: "LocalDateTime?", day: "Date?", n: "Integer?", tags: "List<String>?" } },
  },
};

testOnServer(
  "Compact times, rounded integers and printed lists are not misread",
  async (target, t) => {
    using importer = new Importer(TYPED, target);
    const vertex = ["--vertex", "A"];
    const noon = [["2025-04-03T12:00:00"]];
    await importer.check(t, vertex, "SELECT at FROM A", [
      ["at\n20250403120000\n", noon],
      ['{"at": 20250403120000000}', noon],
      ["at\n1743681600000\n", noon],
      ["at\n202504031200\n", /--digits date or --digits epoch/],
      ["at\n202504031200\n", noon, "--digits", "date"],
      ["at\n202504031200\n1743681600000\n", [["1976-06-01T19:07:11.2"], ...noon]],
      ["at\n20251303120000\n", /centuries away/],
      ["at\n1743681600000000\n", /centuries away/],
    ]);
    await importer.check(t, vertex, "SELECT n FROM A", [
      ["n\n1.23457E+15\n", /looks rounded/],
      ['n\n"-1,2E+12"\n', /looks rounded/],
      ["n\n1.23457e+06\n", /looks rounded/],
      ["n\n1e3\n1.5e6\n1.2345E+04\n1.2345E7\n", [[1000], [1500000], [12345], [12345000]]],
    ]);
    const both = [[["a", "b"]]];
    await importer.check(t, vertex, "SELECT tags FROM A", [
      [`tags\n"['a', 'b']"\n"('a', 'b')"\n"{'a', 'b'}"\n`, [...both, ...both, ...both]],
      [`tags\n"[""it's"", 'x;\\xe9']"\n`, [[["it's", "x;é"]]]],
      ["tags\n['a' 'b']\n", /looks like a list/],
      ['tags\n"[a, b]"\n', /looks like a list/],
      ['tags\n[draft]\n"[a];[b]"\n', [[["[draft]"]], [["[a]", "[b]"]]]],
    ]);
  },
);

testOnServer("A two-digit year is named as the reason for a refusal", async (target, t) => {
  using importer = new Importer(TYPED, target);
  await importer.check(t, ["--vertex", "A"], "SELECT day FROM A", [
    ["day\n13/2/25\n", /two-digit year/],
    ["day\n13-Apr-55\n", /two-digit year/],
    ['day\n"April 13, 55"\n', /two-digit year/],
    ["at\n13.02.25 14:30\n", /two-digit year/],
    ["day\n31/2/2025\n", /not a valid Date/],
  ]);
});

testOnServer("A database client's lines and a row of totals are not stored", async (target, t) => {
  using importer = new Importer(undefined, target);
  const both = [["A"], ["B"]];
  await importer.check(t, ["--vertex", "U"], "MATCH (u:U) RETURN u.name", [
    ["name\nA\nB\n(2 rows)\n", both],
    ["name\nA\nB\n\n2 rows selected.\n", both],
    ["name,city\nA,x\nB,y\n(2 rows),\n", both],
    ["name,city\n----,----\nA,x\nB,y\n\n(2 rows affected)\n", both],
    ["name\n----\nA\nB\n\n(2 rows affected)\n\nCompletion time: 2025-04-03T12:00:00\n", both],
    ["name\nA\n(2 rows)\n", [["A"], ["(2 rows)"]], "--skip-footer", "0"],
    ["name\n(2 rows)\nA\n2 rows\n", [["(2 rows)"], ["A"], ["2 rows"]]],
    ["name,city\n-,-\nA,x\n", [["-"], ["A"]]],
    ["name,n\nA,5\nB,6\nTotal (2),11\n", /line 4: This row holds the totals/],
    ["name,n\nA,5\nB,6\nTotal sales,11\n", /line 4: This row holds the totals/],
    ["name\nA\nB\nTotal: 2\n", /line 4: This row holds the totals/],
    ["name,n\nA,5\nB,6\nDim Sum,11\n", [...both, ["Dim Sum"]]],
    ["name,n\nA,5\nTotal Energies,5\n", [["A"], ["Total Energies"]]],
  ]);
});
