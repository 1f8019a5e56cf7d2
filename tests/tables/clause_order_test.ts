/** The clauses of a graph write act in order, and no change is lost to a trigger, a cascade or a rival. */

import assert from "node:assert/strict";
import { rejects } from "../support/queries.ts";
import {
  expectRows,
  runAgainstLocks,
  type Step,
  suiteOnWrittenTables,
} from "../support/written_tables.ts";

const DDL = `
  CREATE TABLE account (id int PRIMARY KEY, name text, credit int);
  CREATE VIEW customer AS SELECT * FROM account;
  CREATE TABLE log (message text, n int);
  CREATE TABLE contact (email text PRIMARY KEY, name text NOT NULL, visits int);
  CREATE TABLE sale (id int PRIMARY KEY, lines int NOT NULL DEFAULT 0, note text);
  CREATE TABLE line (id int PRIMARY KEY, sale_id int REFERENCES sale);
  CREATE FUNCTION count_line() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN UPDATE sale SET lines = lines + 1 WHERE id = NEW.sale_id; RETURN NULL; END $$;
  CREATE TRIGGER count_line AFTER INSERT ON line FOR EACH ROW EXECUTE FUNCTION count_line();
  CREATE TABLE product (sku text PRIMARY KEY, price numeric,
    gross numeric GENERATED ALWAYS AS (price * 2) STORED, copy numeric, label text);
  CREATE TABLE stock (id int PRIMARY KEY, sku text REFERENCES product ON UPDATE CASCADE, n int);
  CREATE TABLE tag (id int PRIMARY KEY, name text UNIQUE);
  CREATE TABLE watches (account_id int NOT NULL REFERENCES account, sale_id int NOT NULL REFERENCES sale)`;

const RESET = `
  TRUNCATE account, log, contact, sale, line, product, stock, tag, watches;
  INSERT INTO account VALUES (1, 'a', 10);
  INSERT INTO log VALUES ('b', 1);
  INSERT INTO sale VALUES (1, 5);
  INSERT INTO product VALUES ('B', 1);
  INSERT INTO stock VALUES (1, 'B', 1);
  INSERT INTO tag VALUES (1, 'red');
  INSERT INTO watches VALUES (1, 1), (1, 1)`;

const ADD_TWO_LINES = `MATCH (s:Sale) UNWIND [1, 2] AS n CREATE (s)<-[:HAS_SALE]-(:Line {id: n})
  WITH DISTINCT s`;

const ANYWHERE: Record<string, Step> = {
  async "a batch may merge a new key twice, and set a NOT NULL column afterwards"(s, d) {
    const rows = [{ email: "e", name: "n" }, { email: "f", name: "x" }, { email: "e", name: "m" }];
    await s.run(
      `UNWIND $rows AS r MERGE (c:Contact {email: r.email})
       ON CREATE SET c.visits = 1 ON MATCH SET c.visits = c.visits + 1 SET c.name = r.name`,
      { rows },
    );
    await expectRows(d, "contact", ["(e,m,2)", "(f,x,1)"]);
  },

  async "a row that the query's own trigger has changed can still be written"(s, d) {
    const rows = await s.run(`${ADD_TWO_LINES} SET s.note = 'k' RETURN s.lines AS lines`);
    assert.deepEqual(rows, [{ lines: 7 }]);
    await expectRows(d, "sale", ["(1,7,k)"]);
  },

  async "a write that would undo its own trigger's change is refused"(s, d) {
    const query = `${ADD_TWO_LINES} SET s.lines = s.lines * 2`;
    await rejects(s.run(query), "write/constraint", /trigger or a cascade .* changed lines/);
    await expectRows(d, "sale", ["(1,5,)"]);
  },

  async "a row that the query's own cascade has changed can still be written"(s, d) {
    await s.run("MATCH (s:Stock)-[:HAS_SKU]->(p) SET p.sku = 'BB', s.n = 9 RETURN s.sku");
    await expectRows(d, "stock", ["(1,BB,9)"]);
  },

  async "after WITH, a generated column has its new value"(s, d) {
    await s.run("MATCH (p:Product) SET p.price = 10 WITH p SET p.copy = p.gross");
    await expectRows(d, "product", ["(B,10,20,20,)"]);
  },

  async "a new row may take a unique value that an earlier SET gave up"(s, d) {
    await s.run("MATCH (t:Tag {id: 1}) SET t.name = 'old' CREATE (:Tag {id: 2, name: 'red'})");
    await expectRows(d, "tag", ["(1,old)", "(2,red)"]);
  },

  async "a new row may take the key of one that was deleted before it"(s, d) {
    await s.run("MATCH (t:Tag {id: 1}) DELETE t CREATE (:Tag {id: 1, name: 'blue'})");
    await expectRows(d, "tag", ["(1,blue)"]);
  },

  async "equal rows of a join table all count"(s, d) {
    const rows = await s.run("MATCH (a:Account) OPTIONAL MATCH (a)-[w:WATCHES]->() DELETE w");
    assert.equal(rows.count, 2);
    await expectRows(d, "watches", []);
  },

  async "a Decimal in a batch is added, not appended"(s, d) {
    await s.run(
      "UNWIND $rows AS r MATCH (p:Product {sku: r.sku}) SET p.label = toString(p.price + r.more)",
      { rows: [{ sku: "B", more: "0.10" }] },
    );
    await expectRows(d, "product", ["(B,1,2,,1.10)"]);
  },
};

const CONCURRENT: Record<string, Step> = {
  async "a write to a view is not lost to a rival"(s, d) {
    const pay = await s.prepare(
      "MATCH (c:Customer {id: 1}) SET c.credit = c.credit + 1 CREATE (:Log {message: 'paid'})",
    );
    await runAgainstLocks(d, "UPDATE account SET credit = 20", [pay]);
    await expectRows(d, "account", ["(1,a,21)"]);
    await expectRows(d, "log", ["(b,1)", "(paid,)"]);
  },

  async "a write to a table without a key is not lost to a rival"(s, d) {
    const add = await s.prepare(
      "MATCH (l:Log) WITH collect(l) AS all_rows UNWIND all_rows AS l SET l.n = l.n + 1",
    );
    await runAgainstLocks(d, "UPDATE log SET n = 5", [add]);
    await expectRows(d, "log", ["(b,6)"]);
  },
};

suiteOnWrittenTables("The clauses of a write to tables", DDL, RESET, {
  anywhere: ANYWHERE,
  concurrent: CONCURRENT,
  compiled: {},
});
