/** The workload: complex reads as the natural pattern, and in SQL as one would write them by hand. */

export interface Question {
  /** `]~` ends a friendship, which the tables hold both ways and the store once. */
  readonly pattern: string;
  readonly sql: string;
  /** Selects candidates for the parameters. They have the pattern's names, in the order of the SQL's. */
  readonly candidates: string;
}

const SOCIABLE = "SELECT a AS id FROM ldbc.knows GROUP BY a HAVING count(*) >= 5";
const POPULAR_TAG = `SELECT t.name AS tag FROM ldbc.message_tag mt JOIN ldbc.tag t ON t.id = mt.tag
  GROUP BY t.name ORDER BY count(*) DESC, t.name LIMIT 20`;
const POPULOUS = `SELECT n.name AS country
  FROM ldbc.person p JOIN ldbc.place c ON c.id = p.city JOIN ldbc.place n ON n.id = c.parent
  GROUP BY n.name ORDER BY count(*) DESC, n.name LIMIT 8`;
const SMALL_CLASS = `SELECT c.name AS class FROM ldbc.tag_class c JOIN ldbc.tag t ON t.class = c.id
  GROUP BY c.name HAVING count(*) BETWEEN 20 AND 400`;

/** The people within two friendships of the first parameter. */
const CIRCLE = `SELECT b AS id FROM ldbc.knows WHERE a = $1
  UNION
  SELECT k2.b FROM ldbc.knows k1 JOIN ldbc.knows k2 ON k2.a = k1.b WHERE k1.a = $1 AND k2.b <> $1`;

/** The replies to `t`. Without the offset, PostgreSQL scans all messages for a small thread. */
const REPLIES =
  "LATERAL (SELECT id, creator, created FROM ldbc.message WHERE parent = t.id OFFSET 0)";

/** A list is collected only to be unwound, or to be searched. */
const LISTS = {
  "forums of a circle": {
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS*1..2]~(f:Person) WHERE f <> p
      WITH collect(DISTINCT f) AS circle
      UNWIND circle AS f
      MATCH (f)<-[m:HAS_MEMBER]-(forum:Forum) WHERE m.joined >= datetime('2010-11-01T00:00Z')
      RETURN forum.id AS id, forum.title AS title, count(*) AS joiners
      ORDER BY joiners DESC, id LIMIT 10`,
    sql: `SELECT f.id, f.title, top.joiners FROM (
        SELECT m.forum, count(*) AS joiners FROM (${CIRCLE}) c JOIN ldbc.member m ON m.person = c.id
        WHERE m.joined >= '2010-11-01T00:00Z' GROUP BY m.forum ORDER BY joiners DESC, m.forum LIMIT 10
      ) top JOIN ldbc.forum f ON f.id = top.forum ORDER BY top.joiners DESC, f.id`,
    candidates: SOCIABLE,
  },
  "interests of admirers": {
    pattern: `MATCH (:Person {id: $id})<-[:HAS_CREATOR]-(:Message)<-[:LIKES]-(fan:Person)
      WITH collect(DISTINCT fan) AS fans
      UNWIND fans AS fan
      MATCH (fan)-[:HAS_INTEREST]->(t:Tag)
      RETURN t.id AS id, t.name AS name, count(*) AS fans ORDER BY fans DESC, id LIMIT 10`,
    sql: `SELECT t.id, t.name, top.fans FROM (
        SELECT tag, count(*) AS fans FROM ldbc.interest WHERE person IN (
          SELECT l.person FROM ldbc.message m JOIN ldbc.likes l ON l.message = m.id WHERE m.creator = $1
        ) GROUP BY tag ORDER BY fans DESC, tag LIMIT 10
      ) top JOIN ldbc.tag t ON t.id = top.tag ORDER BY top.fans DESC, t.id`,
    candidates: SOCIABLE,
  },
  "strangers in one's forums": {
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS]~(f:Person)
      WITH p, collect(f) AS friends
      MATCH (p)<-[:HAS_MEMBER]-(:Forum)-[:HAS_MEMBER]->(s:Person) WHERE NOT s IN friends
      RETURN s.id AS id, s.given AS given, count(*) AS forums ORDER BY forums DESC, id LIMIT 10`,
    sql: `SELECT s.id, s.given, top.forums FROM (
        SELECT o.person, count(*) AS forums FROM ldbc.member m JOIN ldbc.member o ON o.forum = m.forum
        WHERE m.person = $1 AND o.person <> $1
          AND NOT EXISTS (SELECT FROM ldbc.knows WHERE a = $1 AND b = o.person)
        GROUP BY o.person ORDER BY forums DESC, o.person LIMIT 10
      ) top JOIN ldbc.person s ON s.id = top.person ORDER BY top.forums DESC, s.id`,
    candidates: SOCIABLE,
  },
  "friends on one's subjects": {
    pattern: `MATCH (p:Person {id: $id})-[:HAS_INTEREST]->(i:Tag)
      WITH p, collect(i.id) AS interests
      MATCH (p)-[:KNOWS]~(f:Person)<-[:HAS_CREATOR]-(m:Message)-[:HAS_TAG]->(t:Tag)
      WHERE t.id IN interests
      RETURN f.id AS id, count(DISTINCT m) AS messages ORDER BY messages DESC, id`,
    sql: `SELECT creator, count(*) AS messages FROM ldbc.message
      WHERE id = ANY (ARRAY(
        SELECT mt.message FROM ldbc.interest i JOIN ldbc.message_tag mt ON mt.tag = i.tag WHERE i.person = $1
      )) AND creator IN (SELECT b FROM ldbc.knows WHERE a = $1)
      GROUP BY creator ORDER BY messages DESC, creator`,
    candidates: SOCIABLE,
  },
} satisfies Record<string, Question>;

/** A condition says which vertex is meant, or that either end of a path may be. */
const CONDITIONS = {
  "forums of two people": {
    pattern: `MATCH (a:Person {id: $a}), (b:Person {id: $b})
      MATCH (forum:Forum)-[:CONTAINS]->(m:Message)-[:HAS_CREATOR]->(author:Person)
      WHERE author IN [a, b]
      RETURN forum.id AS id, forum.title AS title, count(m) AS posts ORDER BY posts DESC, id LIMIT 10`,
    sql: `SELECT f.id, f.title, top.posts FROM (
        SELECT forum, count(*) AS posts FROM ldbc.message WHERE creator IN ($1, $2) AND forum IS NOT NULL
        GROUP BY forum ORDER BY posts DESC, forum LIMIT 10
      ) top JOIN ldbc.forum f ON f.id = top.forum ORDER BY top.posts DESC, f.id`,
    candidates: "SELECT a, b FROM ldbc.knows",
  },
  "writings of admirers": {
    pattern: `MATCH (:Message {id: $id})<-[r:LIKES]-()
      MATCH (a:Person)<-[:HAS_CREATOR]-(m:Message) WHERE a.id = startNode(r).id AND m.created < r.created
      RETURN a.id AS id, count(m) AS earlier ORDER BY id`,
    sql: `SELECT l.person, m.earlier FROM ldbc.likes l, LATERAL (
        SELECT count(*) AS earlier FROM ldbc.message WHERE creator = l.person AND created < l.created
      ) m WHERE l.message = $1 AND m.earlier > 0 ORDER BY l.person`,
    candidates: "SELECT message AS id FROM ldbc.likes GROUP BY message HAVING count(*) >= 3",
  },
  "replies from or to": {
    pattern:
      `MATCH (a:Person)<-[:HAS_CREATOR]-(:Message)-[:REPLY_OF]->(:Message)-[:HAS_CREATOR]->(b:Person)
      WHERE a.id = $id OR b.id = $id
      RETURN a.id AS sender, b.id AS receiver, count(*) AS replies
      ORDER BY replies DESC, sender, receiver LIMIT 20`,
    sql: `SELECT sender, receiver, count(*) AS replies FROM (
        SELECT r.creator AS sender, m.creator AS receiver
        FROM ldbc.message r JOIN ldbc.message m ON m.id = r.parent WHERE r.creator = $1
        UNION ALL
        SELECT r.creator, m.creator
        FROM ldbc.message r JOIN ldbc.message m ON m.id = r.parent WHERE m.creator = $1 AND r.creator <> $1
      ) pairs GROUP BY sender, receiver ORDER BY replies DESC, sender, receiver LIMIT 20`,
    candidates: SOCIABLE,
  },
  "fans of a tag or a class": {
    pattern: `MATCH (t:Tag)-[:HAS_TYPE]->(:TagClass)-[:SUBCLASS_OF*0..]->(c:TagClass)
      WHERE t.name = $tag OR c.name = $class
      MATCH (t)<-[:HAS_INTEREST]-(p:Person)
      RETURN p.id AS id, count(DISTINCT t) AS tags ORDER BY tags DESC, id LIMIT 20`,
    sql: `WITH RECURSIVE below AS (
        SELECT id FROM ldbc.tag_class WHERE name = $2
        UNION ALL
        SELECT c.id FROM below JOIN ldbc.tag_class c ON c.parent = below.id
      )
      SELECT person, count(*) AS tags FROM ldbc.interest WHERE tag = ANY (ARRAY(
        SELECT id FROM ldbc.tag WHERE name = $1
        UNION
        SELECT id FROM ldbc.tag WHERE class = ANY (ARRAY(SELECT id FROM below))
      )) GROUP BY person ORDER BY tags DESC, person LIMIT 20`,
    candidates: `SELECT * FROM (${POPULAR_TAG}) t, (${SMALL_CLASS}) c`,
  },
} satisfies Record<string, Question>;

/** Only the ends of a path matter. */
const REACHABILITY = {
  "employers within three hops": {
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS*1..3]~(f:Person)-[:WORKS_AT]->(o:Organisation)
      WHERE f <> p
      RETURN o.id AS id, o.name AS name, count(DISTINCT f) AS staff ORDER BY staff DESC, id LIMIT 10`,
    sql: `WITH near AS (${CIRCLE})
      SELECT o.id, o.name, top.staff FROM (
        SELECT j.organisation, count(*) AS staff FROM (
          SELECT id FROM near UNION SELECT k.b FROM near JOIN ldbc.knows k ON k.a = near.id WHERE k.b <> $1
        ) f JOIN ldbc.job j ON j.person = f.id
        GROUP BY j.organisation ORDER BY staff DESC, j.organisation LIMIT 10
      ) top JOIN ldbc.organisation o ON o.id = top.organisation ORDER BY top.staff DESC, o.id`,
    candidates: SOCIABLE,
  },
  "posts that friends discuss": {
    pattern: `MATCH (p:Person {id: $id})<-[:HAS_CREATOR]-(post:Message)<-[:CONTAINS]-(:Forum)
      WHERE EXISTS {
        MATCH (post)<-[:REPLY_OF*]-(:Message)-[:HAS_CREATOR]->(:Person)-[:KNOWS]~(p)
      }
      RETURN post.id AS id, post.created AS created ORDER BY id`,
    sql: `WITH RECURSIVE thread AS (
        SELECT m.id AS post, m.created, r.id, r.creator
        FROM ldbc.message m JOIN ldbc.message r ON r.parent = m.id
        WHERE m.creator = $1 AND m.forum IS NOT NULL
        UNION ALL
        SELECT t.post, t.created, r.id, r.creator FROM thread t, ${REPLIES} r
      )
      SELECT DISTINCT post, created FROM thread
      WHERE creator IN (SELECT b FROM ldbc.knows WHERE a = $1) ORDER BY post`,
    candidates: SOCIABLE,
  },
  "a circle on one subject": {
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS*1..2]~(f:Person) WHERE f <> p
      WITH collect(f.id) AS near
      MATCH (:Tag {name: $tag})<-[:HAS_TAG]-(m:Message)-[:HAS_CREATOR]->(a:Person) WHERE a.id IN near
      RETURN m.id AS id, a.id AS author ORDER BY id LIMIT 20`,
    sql: `SELECT m.id, m.creator
      FROM ldbc.tag t JOIN ldbc.message_tag mt ON mt.tag = t.id JOIN ldbc.message m ON m.id = mt.message
      WHERE t.name = $2 AND m.creator IN (${CIRCLE}) ORDER BY m.id LIMIT 20`,
    candidates: `SELECT * FROM (${SOCIABLE}) p, (${POPULAR_TAG}) t`,
  },
} satisfies Record<string, Question>;

/** An inner pattern is tied to the outer row only by its `WHERE`. */
const INNER_PATTERNS = {
  "likes by each friend": {
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS]~(f:Person)
      RETURN f.id AS id,
        size([(a:Person)-[:LIKES]->(m:Message)-[:HAS_CREATOR]->(b:Person) WHERE a = f AND b = p | m]) AS likes
      ORDER BY likes DESC, id`,
    sql: `SELECT k.b, (
        SELECT count(*) FROM ldbc.likes l JOIN ldbc.message m ON m.id = l.message
        WHERE l.person = k.b AND m.creator = $1
      ) AS likes FROM ldbc.knows k WHERE k.a = $1 ORDER BY likes DESC, k.b`,
    candidates: SOCIABLE,
  },
  "activity of members": {
    pattern: `MATCH (:Forum {id: $id})-[:HAS_MEMBER]->(p:Person)
      RETURN p.id AS id,
        COUNT { MATCH (m:Message)-[:HAS_CREATOR]->(a:Person) WHERE a.id = p.id AND m.length > 50 } AS essays,
        EXISTS { MATCH (f:Forum)-[:HAS_MODERATOR]->(a:Person) WHERE a = p AND f.title STARTS WITH 'Group' } AS leads
      ORDER BY essays DESC, id`,
    sql: `SELECT p.person,
        (SELECT count(*) FROM ldbc.message WHERE creator = p.person AND length > 50) AS essays,
        EXISTS (SELECT FROM ldbc.forum WHERE moderator = p.person AND title LIKE 'Group%') AS leads
      FROM ldbc.member p WHERE p.forum = $1 ORDER BY essays DESC, p.person`,
    candidates: "SELECT forum AS id FROM ldbc.member GROUP BY forum HAVING count(*) >= 10",
  },
  "warmest introductions": {
    pattern: `MATCH path = (:Person {id: $a})-[:KNOWS*2]~(:Person {id: $b})
      WITH nodes(path) AS people
      RETURN people[1].id AS via, reduce(total = 0, i IN [0, 1] | total + size([
        (x:Person)-[:LIKES]->(m:Message)-[:HAS_CREATOR]->(y:Person)
        WHERE x.id = people[i].id AND y.id = people[i + 1].id | m
      ])) AS warmth ORDER BY warmth DESC, via`,
    sql: `SELECT k1.b, (
        SELECT count(*) FROM (VALUES (k1.a, k1.b), (k2.a, k2.b)) step (x, y)
        JOIN ldbc.likes l ON l.person = step.x JOIN ldbc.message m ON m.id = l.message AND m.creator = step.y
      ) AS warmth FROM ldbc.knows k1 JOIN ldbc.knows k2 ON k2.a = k1.b
      WHERE k1.a = $1 AND k2.b = $2 ORDER BY warmth DESC, k1.b`,
    candidates: `SELECT k1.a, k2.b FROM ldbc.knows k1 JOIN ldbc.knows k2 ON k2.a = k1.b
      WHERE k1.a <> k2.b GROUP BY k1.a, k2.b HAVING count(*) >= 4`,
  },
} satisfies Record<string, Question>;

/** The selective part is written last, or reaches its pattern through an equality. */
const STARTING_POINTS = {
  "repliers on a subject": {
    pattern: `MATCH (p:Person)<-[:HAS_CREATOR]-(r:Message)-[:REPLY_OF]->(m:Message)
      MATCH (m)-[:HAS_TAG]->(t:Tag) WHERE t.name = $tag
      RETURN p.id AS id, p.family AS family, count(r) AS replies ORDER BY replies DESC, id LIMIT 10`,
    sql: `SELECT p.id, p.family, top.replies FROM (
        SELECT r.creator, count(*) AS replies
        FROM ldbc.tag t JOIN ldbc.message_tag mt ON mt.tag = t.id JOIN ldbc.message r ON r.parent = mt.message
        WHERE t.name = $1 GROUP BY r.creator ORDER BY replies DESC, r.creator LIMIT 10
      ) top JOIN ldbc.person p ON p.id = top.creator ORDER BY top.replies DESC, p.id`,
    candidates: POPULAR_TAG,
  },
  "threads of a forum": {
    pattern: `MATCH (p:Person)<-[:HAS_CREATOR]-(m:Message)-[:REPLY_OF*0..]->(post:Message)
        <-[:CONTAINS]-(:Forum {id: $id})
      RETURN post.id AS id, count(m) AS messages, count(DISTINCT p) AS people, max(m.created) AS latest
      ORDER BY messages DESC, id LIMIT 10`,
    sql: `WITH RECURSIVE thread AS (
        SELECT id AS post, id, creator, created FROM ldbc.message WHERE forum = $1
        UNION ALL
        SELECT t.post, r.id, r.creator, r.created FROM thread t, ${REPLIES} r
      )
      SELECT post, count(*) AS messages, count(DISTINCT creator) AS people, max(created) AS latest
      FROM thread GROUP BY post ORDER BY messages DESC, post LIMIT 10`,
    candidates: `SELECT m.forum AS id FROM ldbc.message m JOIN ldbc.message r ON r.parent = m.id
      WHERE m.forum IS NOT NULL GROUP BY m.forum HAVING count(*) >= 10`,
  },
  "friends who share a subject": {
    pattern:
      `MATCH (a:Person)-[:KNOWS]~(b:Person), (a)-[:HAS_INTEREST]->(t:Tag)<-[:HAS_INTEREST]-(b)
      MATCH (a)-[:LOCATED_IN]->(:Place)-[:PART_OF]->(:Place {name: $country})
      RETURN a.id AS a, b.id AS b, count(t) AS shared ORDER BY shared DESC, a, b LIMIT 10`,
    sql: `SELECT k.a, k.b, count(*) AS shared
      FROM ldbc.place n JOIN ldbc.place c ON c.parent = n.id JOIN ldbc.person p ON p.city = c.id
      JOIN ldbc.knows k ON k.a = p.id JOIN ldbc.interest i ON i.person = k.a
      JOIN ldbc.interest j ON j.person = k.b AND j.tag = i.tag
      WHERE n.name = $1 GROUP BY k.a, k.b ORDER BY shared DESC, k.a, k.b LIMIT 10`,
    candidates: POPULOUS,
  },
  "messages from abroad": {
    pattern: `MATCH (p:Person {id: $id})-[:LOCATED_IN]->(:Place)-[:PART_OF]->(home:Place)
      MATCH (c:Place)<-[:LOCATED_IN]-(m:Message)-[:HAS_CREATOR]->(f:Person)-[:KNOWS]~(q:Person)
      WHERE q.id = p.id AND c <> home
      RETURN c.id AS id, c.name AS name, count(m) AS messages ORDER BY messages DESC, id LIMIT 10`,
    sql: `SELECT c.id, c.name, top.messages FROM (
        SELECT m.country, count(*) AS messages FROM ldbc.knows k JOIN ldbc.message m ON m.creator = k.b
        WHERE k.a = $1 AND m.country <> (
          SELECT c.parent FROM ldbc.person p JOIN ldbc.place c ON c.id = p.city WHERE p.id = $1
        ) GROUP BY m.country ORDER BY messages DESC, m.country LIMIT 10
      ) top JOIN ldbc.place c ON c.id = top.country ORDER BY top.messages DESC, c.id`,
    candidates: SOCIABLE,
  },
  "depth of a thread": {
    pattern: `MATCH (post:Message {id: $id})
      MATCH path = (r:Message)-[:REPLY_OF*]->(root:Message) WHERE root.id = post.id
      RETURN length(path) AS depth, count(r) AS replies ORDER BY depth`,
    sql: `WITH RECURSIVE thread AS (
        SELECT id, 1 AS depth FROM ldbc.message WHERE parent = $1
        UNION ALL
        SELECT r.id, t.depth + 1 FROM thread t, ${REPLIES} r
      )
      SELECT depth, count(*) FROM thread GROUP BY depth ORDER BY depth`,
    candidates: `SELECT parent AS id FROM ldbc.message WHERE parent IS NOT NULL
      GROUP BY parent HAVING count(*) >= 4`,
  },
} satisfies Record<string, Question>;

/** Several hops lead to many rows, of which few are returned. */
const FIRST_ROWS = {
  "newest in one's forums": {
    pattern: `MATCH (:Person {id: $id})<-[:HAS_MEMBER]-(f:Forum)-[:CONTAINS]->(m:Message)
        -[:HAS_CREATOR]->(a:Person)-[:LOCATED_IN]->(city:Place)
      RETURN m.id AS id, m.created AS created, m.content AS content, f.title AS title,
        a.given AS given, a.family AS family, city.name AS city
      ORDER BY created DESC, id LIMIT 20`,
    sql: `SELECT m.id, m.created, m.content, f.title, a.given, a.family, c.name FROM (
        SELECT id, created, content, forum, creator FROM ldbc.message
        WHERE forum = ANY (ARRAY(SELECT forum FROM ldbc.member WHERE person = $1))
        ORDER BY created DESC, id LIMIT 20
      ) m JOIN ldbc.forum f ON f.id = m.forum JOIN ldbc.person a ON a.id = m.creator
      JOIN ldbc.place c ON c.id = a.city ORDER BY m.created DESC, m.id`,
    candidates: SOCIABLE,
  },
  "what a circle liked last": {
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS*1..2]~(f:Person) WHERE f <> p
      WITH DISTINCT f
      MATCH (f)-[l:LIKES]->(m:Message)-[:HAS_CREATOR]->(a:Person)
      OPTIONAL MATCH (m)<-[:CONTAINS]-(forum:Forum)
      RETURN l.created AS liked, f.id AS fan, f.given AS given, m.id AS message, m.content AS content,
        a.family AS author, forum.title AS title
      ORDER BY liked DESC, fan, message LIMIT 20`,
    sql: `SELECT l.created, l.person, f.given, l.message, m.content, a.family, forum.title FROM (
        SELECT l.* FROM (${CIRCLE}) c JOIN ldbc.likes l ON l.person = c.id
        ORDER BY l.created DESC, l.person, l.message LIMIT 20
      ) l JOIN ldbc.person f ON f.id = l.person JOIN ldbc.message m ON m.id = l.message
      JOIN ldbc.person a ON a.id = m.creator LEFT JOIN ldbc.forum ON forum.id = m.forum
      ORDER BY l.created DESC, l.person, l.message`,
    candidates: SOCIABLE,
  },
} satisfies Record<string, Question>;

export const QUESTIONS = {
  ...LISTS,
  ...CONDITIONS,
  ...REACHABILITY,
  ...INNER_PATTERNS,
  ...STARTING_POINTS,
  ...FIRST_ROWS,
};
