/** Queries that the rules on lists, starting points and late lookups rewrite, or must not, with SQL twins. */

export const DDL = `
CREATE TABLE person (id int PRIMARY KEY, name text NOT NULL, age int);
CREATE TABLE firm (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL);
CREATE TABLE knows (id int PRIMARY KEY, a int NOT NULL REFERENCES person, b int NOT NULL REFERENCES person);
CREATE TABLE likes (id int PRIMARY KEY, a int NOT NULL REFERENCES person, b int NOT NULL REFERENCES post);
CREATE TABLE backs (id int PRIMARY KEY, a int NOT NULL REFERENCES firm, b int NOT NULL REFERENCES post);`;

export const VERTICES = {
  Person: { id: "Integer", name: "String", age: "Integer?" },
  Firm: { id: "Integer", name: "String" },
  Post: { id: "Integer", title: "String" },
};

/** People and firms both like posts, and have the same ids, so a test of ids alone would confuse them. */
export const EDGES = [
  { type: "KNOWS", from: "Person", to: "Person", table: "knows" },
  { type: "LIKES", from: "Person", to: "Post", table: "likes" },
  { type: "LIKES", from: "Firm", to: "Post", table: "backs" },
];

/** In a twin, `near` holds the end of each path of one or two friendships from person 1. */
export const NEAR = `near AS (SELECT b AS id FROM knows WHERE a = 1 UNION ALL
  SELECT l.b FROM knows k JOIN knows l ON l.a = k.b AND l.id <> k.id WHERE k.a = 1)`;

const ME = "MATCH (p:Person {id: 1})";
const PATHS = `${ME}-[:KNOWS*1..2]->(f:Person)`;

type Case = readonly [graph: string, sql: string];

/** Each rule must rewrite at least one of its cases. */
export const CASES: Readonly<Record<string, readonly Case[]>> = {
  countInsteadOfCollecting: [
    [
      "MATCH (p:Person) RETURN p.id, size([(p)-[:KNOWS]->(f) | f.age]) AS n",
      "SELECT id, (SELECT count(*) FROM knows WHERE a = p.id) FROM person p",
    ],
  ],
  turnFoldIntoSum: [
    [
      `MATCH path = (:Person {id: 1})-[:KNOWS*2]->(:Person) WITH nodes(path) AS people
        RETURN people[1].id, people[-1].id, reduce(n = 5, i IN [0, 1, 3, -1] |
          n + COUNT { MATCH (x:Person)-[:LIKES]->() WHERE x.id = people[i].id })`,
      `SELECT k.b, l.b, 5 + (SELECT count(*) FROM unnest(ARRAY[1, k.b, l.b]) x JOIN likes ON a = x)
        FROM knows k JOIN knows l ON l.a = k.b AND l.id <> k.id WHERE k.a = 1`,
    ],
    [
      `MATCH path = (p:Person)-[r:KNOWS*3]->(:Person {id: 1})
        RETURN p.id, r[0].id, r[p.age].id, nodes(path)[2].id, length(path)`,
      `SELECT p.id, k.id, (ARRAY[k.id, l.id, m.id])[age + 1], l.b, 3
        FROM person p JOIN knows k ON k.a = p.id JOIN knows l ON l.a = k.b JOIN knows m ON m.a = l.b
        WHERE m.b = 1 AND k.id <> l.id AND m.id NOT IN (k.id, l.id)`,
    ],
    [
      `MATCH (p:Person) OPTIONAL MATCH (p)-[:KNOWS]->(f) WITH p, f ORDER BY f.id WITH p, collect(f.id) AS ids
        RETURN p.id, ids[p.age], ids[-1 - p.id % 2],
          reduce(n = 0, id IN ids | COUNT { MATCH (:Person {id: id})-[:LIKES]->() } + n)`,
      `SELECT id, ids[age + 1], ids[cardinality(ids) - id % 2], (SELECT count(*) FROM unnest(ids) x JOIN likes ON a = x)
        FROM person p, LATERAL (SELECT ARRAY(SELECT b FROM knows WHERE a = p.id ORDER BY b) AS ids) own`,
    ],
  ],
  sortBeforeLastHops: [
    [
      `${ME}-[r:KNOWS]->(f)-[:LIKES]->(m) RETURN r.id AS n, f.name ORDER BY n DESC LIMIT 3`,
      `SELECT k.id, name FROM knows k JOIN person f ON f.id = k.b JOIN likes l ON l.a = f.id
        WHERE k.a = 1 ORDER BY 1 DESC LIMIT 3`,
    ],
    [
      `${ME}-[r:KNOWS]->(f) OPTIONAL MATCH (f)-[:KNOWS]->(g) WHERE g.age = 1
        RETURN f.name AS name, r.id AS n, g.age ORDER BY name, n SKIP 1 LIMIT 4`,
      `SELECT f.name, k.id, g.age FROM knows k JOIN person f ON f.id = k.b
        LEFT JOIN (knows l JOIN person g ON g.id = l.b AND g.age = 1) ON l.a = f.id
        WHERE k.a = 1 ORDER BY 1, 2 OFFSET 1 LIMIT 4`,
    ],
  ],
  skipStartRow: [
    [`${PATHS} WHERE f <> p RETURN p.id, f.id`, "SELECT 1, id FROM near WHERE id <> 1"],
    [
      "MATCH (p:Person {id: 9})-[:KNOWS*0..1]->(f) RETURN p.id, f.id",
      "SELECT id, id FROM person WHERE id = 9",
    ],
    [
      "MATCH (p:Person {id: 9}) OPTIONAL MATCH (p)-[:KNOWS]->(f) RETURN p.id, f.id",
      "SELECT id, NULL FROM person WHERE id = 9",
    ],
  ],
  cancelCollectAndUnwind: [
    [
      `${PATHS} WITH collect(DISTINCT f) AS fs UNWIND fs AS g MATCH (g)-[:LIKES]->(m) RETURN g.name, m.title`,
      `SELECT g.name, m.title FROM person g JOIN likes l ON l.a = g.id JOIN post m ON m.id = l.b
        WHERE g.id IN (TABLE near)`,
    ],
    [
      `${PATHS} WITH collect(f.age) AS ages UNWIND ages AS age RETURN age`,
      "SELECT age FROM near JOIN person USING (id) WHERE age IS NOT NULL",
    ],
    [
      `MATCH (p:Person) OPTIONAL MATCH (p)-[:KNOWS]->(f) WITH p, collect(DISTINCT f) AS fs
        UNWIND fs AS g MATCH (g)-[:LIKES]->(m) RETURN p.id, g.id, m.id`,
      "SELECT k.a, k.b, l.b FROM (SELECT DISTINCT a, b FROM knows) k JOIN likes l ON l.a = k.b",
    ],
    [
      `MATCH (p:Person) WITH p ORDER BY p.id DESC WITH collect(DISTINCT p.name) AS names
        UNWIND names AS name WITH name LIMIT 2 RETURN name`,
      "SELECT name FROM person GROUP BY name ORDER BY max(id) DESC LIMIT 2",
    ],
    [
      `${PATHS} WITH collect(DISTINCT f) AS fs UNWIND fs AS g RETURN g.id, size(fs)`,
      "SELECT id, count(*) OVER () FROM near GROUP BY id",
    ],
  ],
  collectIdentities: [
    [
      `MATCH (p:Person) OPTIONAL MATCH (p)-[:KNOWS]->(f) WITH p, collect(f.id) AS ids
        MATCH (p)-[:LIKES]->() WITH ids, count(*) AS n MATCH (m:Post) WHERE NOT m.id IN ids RETURN DISTINCT m.id`,
      `SELECT DISTINCT m.id FROM likes l, post m
        WHERE NOT EXISTS (SELECT FROM knows WHERE a = l.a AND b = m.id)`,
    ],
    [
      `${PATHS} WITH collect(f) AS fs MATCH (g:Person) WHERE NOT g IN fs RETURN g.id, size(fs)`,
      "SELECT id, (SELECT count(*) FROM near) FROM person WHERE id NOT IN (TABLE near)",
    ],
    [
      `${PATHS} WITH collect(f) AS fs MATCH (g)-[:LIKES]->(m:Post) WHERE g IN fs RETURN m.id`,
      "SELECT b FROM likes WHERE a IN (TABLE near)",
    ],
    [
      `${PATHS} WITH collect(f) AS fs MATCH (m:Post) OPTIONAL MATCH (m)<-[:LIKES]-(g:Person)
        RETURN m.id, g IN fs`,
      "SELECT m.id, l.a IN (TABLE near) FROM post m LEFT JOIN likes l ON l.b = m.id",
    ],
    [
      `${PATHS} WITH collect(DISTINCT f) AS fs MATCH (m:Post) WITH fs, count(m) AS posts
        MATCH (g:Person) WHERE g IN fs UNWIND fs AS h RETURN g.id, h.name, posts`,
      `SELECT g.id, h.name, (SELECT count(*) FROM post) FROM person g, person h
        WHERE g.id IN (TABLE near) AND h.id IN (TABLE near)`,
    ],
    [
      `${ME}-[r:KNOWS]->() WITH collect(r) AS rs MATCH ()-[s:KNOWS]->(g) WHERE NOT s IN rs RETURN g.id`,
      "SELECT b FROM knows WHERE a <> 1",
    ],
  ],
  dropRepeatsFromSearchedList: [
    [
      `${PATHS} WITH collect(f.age) AS ages MATCH (g:Person) RETURN g.id, g.age IN ages`,
      "SELECT id, age IN (SELECT age FROM near JOIN person USING (id) WHERE age IS NOT NULL) FROM person",
    ],
    [
      `${PATHS} WITH p, collect(f.age) AS ages RETURN p.id, 1 IN ages`,
      "SELECT 1, coalesce(bool_or(age = 1), false) FROM near JOIN person USING (id) HAVING count(*) > 0",
    ],
    [
      `${PATHS} WITH collect(f.id) AS ids RETURN 2 IN ids, size(ids)`,
      "SELECT 2 IN (TABLE near), count(*) FROM near",
    ],
  ],
  inlineAliases: [
    [
      `${ME}-[:KNOWS]->(f) UNWIND [1, 2] AS n WITH collect(f) AS fs UNWIND fs AS g RETURN g.name, count(g)`,
      "SELECT name, 2 * count(*) FROM knows k JOIN person f ON f.id = k.b WHERE k.a = 1 GROUP BY name",
    ],
  ],
  takeEndsFromPattern: [
    [
      "MATCH (:Post {id: 1})<-[r:LIKES]-() RETURN startNode(r).name, endNode(r).title",
      `SELECT s.name, m.title FROM post m, (SELECT name, b FROM likes JOIN person s ON s.id = a
        UNION ALL SELECT name, b FROM backs JOIN firm s ON s.id = a) s WHERE m.id = 1 AND s.b = 1`,
    ],
    [`${ME}-[r:KNOWS]-() RETURN startNode(r).id`, "SELECT a FROM knows WHERE 1 IN (a, b)"],
    [
      `${ME}-[r:KNOWS]->() WITH r, count(*) AS n RETURN endNode(r).id, n`,
      "SELECT b, 1 FROM knows WHERE a = 1",
    ],
    [
      `${ME}-[r:KNOWS]->() MATCH (g:Person)-[:LIKES]->(m) WHERE g.id = endNode(r).id RETURN m.id`,
      "SELECT l.b FROM knows k JOIN likes l ON l.a = k.b WHERE k.a = 1",
    ],
  ],
  compareIdentities: [
    [
      `${ME}, (q:Firm {id: 2}) MATCH (m:Post)<-[:LIKES]-(g) WHERE g IN [p, q] RETURN m.id`,
      "SELECT b FROM likes WHERE a = 1 UNION ALL SELECT b FROM backs WHERE a = 2",
    ],
    [
      `${ME} OPTIONAL MATCH (q:Person {id: 2, age: 1}) MATCH (m:Post)<-[:LIKES]-(g:Person)
        WHERE g = p OR g IN [q] RETURN m.id`,
      "SELECT b FROM likes WHERE a = 1 OR a IN (SELECT id FROM person WHERE id = 2 AND age = 1)",
    ],
    [
      `${ME} RETURN size([(g:Person)-[:LIKES]->(m) WHERE g = p | m])`,
      "SELECT count(*) FROM likes WHERE a = 1",
    ],
  ],
  mergePatterns: [
    [
      "MATCH (f:Person)-[:KNOWS]->(g) MATCH (g)-[:LIKES]->(:Post {id: 1}) RETURN f.id, g.name",
      "SELECT k.a, name FROM knows k JOIN person g ON g.id = k.b JOIN likes l ON l.a = k.b WHERE l.b = 1",
    ],
    [
      "MATCH (g:Firm) MATCH (g)-[:LIKES]->(:Post {id: 1}) RETURN g.name",
      "SELECT name FROM firm g JOIN backs l ON l.a = g.id WHERE l.b = 1",
    ],
    [
      "MATCH (f:Person)-[:KNOWS]->(g) MATCH (g)<-[:KNOWS]-(:Person {id: 1}) RETURN f.id",
      "SELECT k.a FROM knows k JOIN knows l ON l.b = k.b WHERE l.a = 1",
    ],
    [
      `MATCH (g:Person) WHERE g.age <> 0 MATCH (g)-[:LIKES]->(m) MATCH (m)<-[:LIKES]-(:Firm {id: 1})
        WHERE 2 / g.age = 1 RETURN g.id`,
      "SELECT g.id FROM person g JOIN likes l ON l.a = g.id JOIN backs k ON k.b = l.b WHERE k.a = 1 AND age = 2",
    ],
    [
      `MATCH path = (f:Person)-[:LIKES]->(m) MATCH (:Person {id: 1})-[:KNOWS*1..2]->(f) RETURN length(path), m.id`,
      "SELECT 1, l.b FROM near JOIN likes l ON l.a = near.id",
    ],
  ],
  splitDisjunctionIntoUnion: [
    [
      "MATCH (f:Person)-[r:KNOWS]->(g:Person) WHERE f.id = 1 OR g.id = 1 RETURN r.id, f.name, g.age",
      "SELECT k.id, f.name, g.age FROM knows k, person f, person g WHERE f.id = a AND g.id = b AND 1 IN (a, b)",
    ],
    [
      "MATCH (f:Person)-[:KNOWS]->(g:Person) WHERE f.age = 1 OR (g.id = 2 AND f.id > 1) RETURN count(*)",
      "SELECT count(*) FROM knows, person f WHERE f.id = a AND (age = 1 OR (b = 2 AND a > 1))",
    ],
    [
      `MATCH (m:Post) OPTIONAL MATCH path = (f:Person)-[:KNOWS*1..1]->(g:Person) WHERE f.id = m.id OR g.id = m.id
        RETURN m.id, g.name, length(path)`,
      `SELECT m.id, g.name, CASE WHEN g.id IS NOT NULL THEN 1 END
        FROM post m LEFT JOIN (knows JOIN person g ON g.id = b) ON m.id IN (a, b)`,
    ],
  ],
  groupByVertex: [
    [
      `${PATHS}-[:LIKES]->(m:Post) RETURN m.id, m.title, f.age, count(*) AS n`,
      `SELECT m.id, m.title, age, count(*) FROM near JOIN person f USING (id) JOIN likes l ON l.a = f.id
        JOIN post m ON m.id = l.b GROUP BY m.id, age`,
    ],
    [
      `${PATHS} RETURN f.name, count(*)`,
      "SELECT name, count(*) FROM near JOIN person USING (id) GROUP BY name",
    ],
    [
      "MATCH (:Post)<-[:LIKES]-(g) RETURN g.id, count(*)",
      "SELECT a, count(*) FROM (TABLE likes UNION ALL TABLE backs) l GROUP BY a",
    ],
    [
      "MATCH (:Post)<-[:LIKES]-(g:Person) RETURN g.id, g.age, sum(g.age) > 1",
      "SELECT g.id, age, coalesce(sum(age), 0) > 1 FROM likes JOIN person g ON g.id = a GROUP BY g.id",
    ],
  ],
  fetchVerticesLate: [
    [
      `${ME}-[r:KNOWS]->(f) RETURN f.name, f.age, r.id AS n ORDER BY n DESC SKIP 1 LIMIT 3`,
      "SELECT name, age, k.id FROM knows k JOIN person f ON f.id = b WHERE a = 1 ORDER BY 3 DESC OFFSET 1 LIMIT 3",
    ],
    [
      `${PATHS} WITH DISTINCT f MATCH (f)-[r:LIKES]->(m) WHERE f.age > 0
        RETURN f.name, m.title, r.id AS n ORDER BY n LIMIT 4`,
      `SELECT name, title, l.id FROM person f JOIN likes l ON l.a = f.id JOIN post m ON m.id = l.b
        WHERE f.id IN (TABLE near) AND age > 0 ORDER BY 3 LIMIT 4`,
    ],
    [
      `MATCH (p:Person) OPTIONAL MATCH (p)-[:KNOWS]->(f) WITH f, count(*) AS n RETURN f.name, n`,
      "SELECT f.name, count(*) FROM person p LEFT JOIN (knows JOIN person f ON f.id = b) ON a = p.id GROUP BY f.id",
    ],
    [
      `MATCH (:Person)-[r:KNOWS]->(f) WITH f, toString(max(r.id)) =~ '.*[1-5]' AS small, max(r.id) AS n
        WHERE small WITH f, n ORDER BY n LIMIT 2 RETURN f.name, n ORDER BY n`,
      `SELECT name, max(k.id) FROM knows k JOIN person f ON f.id = b GROUP BY f.id
        HAVING max(k.id) % 10 BETWEEN 1 AND 5 ORDER BY 2 LIMIT 2`,
    ],
    [
      `MATCH (:Person)-[r:KNOWS]->(f) WITH f, r ORDER BY r.id LIMIT 5 WITH f, reduce(s = 0, x IN [r.id] | s + x) AS n
        WITH f, sum(n) AS total RETURN f.name, total`,
      `SELECT name, sum(k.id) FROM (TABLE knows ORDER BY id LIMIT 5) k JOIN person f ON f.id = b GROUP BY f.id`,
    ],
  ],
};
