/** Queries over the Chinook database. In SQL, a label such as `InvoiceLine` stands for the table `invoice_line`. */

export const SQL_QUERIES = [
  "SELECT * FROM Genre",
  "SELECT name, unit_price FROM Track WHERE milliseconds > 3000000 ORDER BY track_id",
  "SELECT DISTINCT billing_country FROM Invoice",
  "SELECT first_name || ' ' || last_name AS name, coalesce(company, '-') AS company FROM Customer WHERE country IN ('Brazil', 'Canada') AND state IS NOT NULL",
  "SELECT title FROM Album WHERE title ILIKE '%greatest%' AND title NOT LIKE 'The %' ORDER BY album_id DESC LIMIT 5 OFFSET 1",
  "SELECT customer_id, company FROM Customer ORDER BY length(company) DESC NULLS LAST, customer_id LIMIT 12",
  "SELECT count(*), count(composer) AS known, count(DISTINCT composer) AS different, min(bytes), max(unit_price), sum(milliseconds), avg(bytes) FROM Track",
  "SELECT sum(total), max(invoice_date), count(*) FROM Invoice WHERE total < 0",
  "SELECT billing_country, sum(total) AS revenue, round(avg(total), 2) AS mean FROM Invoice GROUP BY billing_country HAVING count(*) > 10 ORDER BY revenue DESC, mean",
  "SELECT g.name, count(*) FILTER (WHERE t.milliseconds > 300000) AS long, count(*) AS all_tracks FROM Track t JOIN Genre g ON g.genre_id = t.genre_id GROUP BY g.genre_id",
  "SELECT ar.name, count(al.album_id) AS n FROM Artist ar LEFT JOIN Album al USING (artist_id) GROUP BY ar.name HAVING count(al.album_id) <> 1",
  "SELECT ar.artist_id FROM Album al RIGHT JOIN Artist ar ON ar.artist_id = al.artist_id WHERE al.album_id IS NULL",
  "SELECT e.employee_id, c.customer_id FROM Employee e FULL JOIN Customer c ON c.support_rep_id = e.employee_id AND c.country = 'USA'",
  "SELECT m.name AS media, g.name AS genre FROM MediaType m CROSS JOIN Genre g WHERE g.genre_id < 3",
  "SELECT e.last_name, boss.last_name AS boss FROM Employee e LEFT JOIN Employee boss ON boss.employee_id = e.reports_to",
  "SELECT c.country, sum(l.unit_price * l.quantity) AS spent FROM Customer c, Invoice i, InvoiceLine l, Track t WHERE i.customer_id = c.customer_id AND l.invoice_id = i.invoice_id AND t.track_id = l.track_id AND t.genre_id = 2 GROUP BY 1",
  "SELECT * FROM InvoiceLine NATURAL JOIN Invoice WHERE customer_id = 5",
  "SELECT c.customer_id, last.total FROM Customer c JOIN LATERAL (SELECT total FROM Invoice i WHERE i.customer_id = c.customer_id ORDER BY invoice_date DESC LIMIT 1) last ON true",
  "SELECT ar.artist_id, first.title FROM Artist ar LEFT JOIN LATERAL (SELECT title FROM Album WHERE artist_id = ar.artist_id ORDER BY album_id LIMIT 2) first ON true",
  "SELECT name FROM Track WHERE bytes = (SELECT max(bytes) FROM Track)",
  "SELECT title, (SELECT count(*) FROM Track t WHERE t.album_id = a.album_id) AS tracks FROM Album a",
  "SELECT count(*) FROM Track WHERE track_id NOT IN (SELECT track_id FROM InvoiceLine)",
  "SELECT employee_id FROM Employee WHERE employee_id NOT IN (SELECT reports_to FROM Employee)",
  "SELECT track_id FROM Track t WHERE NOT EXISTS (SELECT 1 FROM InvoiceLine l WHERE l.track_id = t.track_id) AND genre_id = 5",
  "SELECT invoice_id FROM Invoice i WHERE total > (SELECT avg(total) * 2.5 FROM Invoice o WHERE o.billing_country = i.billing_country)",
  "SELECT invoice_id FROM Invoice WHERE total >= ALL (SELECT total FROM Invoice WHERE billing_country = 'USA')",
  "SELECT avg(n), max(n) FROM (SELECT count(*) AS n FROM PlaylistTrack GROUP BY playlist_id) sizes",
  "WITH spent AS (SELECT customer_id, sum(total) AS total FROM Invoice GROUP BY 1), top AS (SELECT max(total) AS total FROM spent) SELECT s.* FROM spent s JOIN top USING (total)",
  "WITH RECURSIVE chain(id, depth, path) AS (SELECT employee_id, 0, last_name::text FROM Employee WHERE reports_to IS NULL UNION ALL SELECT e.employee_id, depth + 1, path || '/' || e.last_name FROM Employee e JOIN chain c ON e.reports_to = c.id) SELECT * FROM chain",
  "SELECT city FROM Customer UNION SELECT city FROM Employee",
  "SELECT 'invoice' AS kind, total FROM Invoice WHERE invoice_id < 4 UNION ALL SELECT 'count', count(*) FROM Genre ORDER BY 2 DESC",
  "SELECT city FROM Customer INTERSECT SELECT city FROM Employee",
  "SELECT billing_country FROM Invoice WHERE total > 15 EXCEPT ALL SELECT country FROM Customer WHERE customer_id < 10",
  "SELECT DISTINCT ON (customer_id) customer_id, invoice_id, total FROM Invoice ORDER BY customer_id, total DESC, invoice_id",
  "SELECT invoice_id, sum(total) OVER (ORDER BY invoice_date) AS running, row_number() OVER w AS n, lag(total) OVER w AS before FROM Invoice WINDOW w AS (PARTITION BY customer_id ORDER BY invoice_id)",
  "SELECT genre_id, rank() OVER (ORDER BY count(*) DESC), dense_rank() OVER (ORDER BY count(*) / 100), ntile(4) OVER (ORDER BY genre_id), count(*) * 100.0 / sum(count(*)) OVER () AS share FROM Track GROUP BY genre_id",
  "SELECT invoice_id, avg(total) OVER (ORDER BY invoice_id ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING), count(*) OVER (ORDER BY invoice_date RANGE INTERVAL '7 days' PRECEDING), first_value(total) OVER (PARTITION BY billing_city ORDER BY invoice_id) FROM Invoice",
  "SELECT * FROM (SELECT album_id, name, row_number() OVER (PARTITION BY album_id ORDER BY milliseconds DESC, track_id) AS place FROM Track) t WHERE place <= 2 AND album_id < 20",
  "SELECT extract(year FROM invoice_date) AS year, date_trunc('quarter', invoice_date) AS quarter, sum(total) FROM Invoice GROUP BY year, date_trunc('quarter', invoice_date) ORDER BY 2",
  "SELECT to_char(invoice_date, 'YYYY-MM') AS month, count(*) FROM Invoice WHERE invoice_date BETWEEN '2022-01-01' AND DATE '2022-06-30' + 1 GROUP BY 1",
  "SELECT employee_id, extract(year FROM age(hire_date, birth_date))::int AS age, hire_date::date - birth_date::date AS days, hire_date + INTERVAL '90 days' AS settled FROM Employee",
  "SELECT CASE WHEN milliseconds < 180000 THEN 'short' WHEN milliseconds < 360000 THEN 'medium' ELSE 'long' END AS length, count(*), round(avg(milliseconds / 60000.0), 3) FROM Track GROUP BY 1",
  "SELECT upper(left(last_name, 3)) AS tag, split_part(email, '@', 2) AS domain, position('a' IN first_name), lpad(customer_id::text, 4, '0') FROM Customer",
  "SELECT artist_id, string_agg(title, '; ' ORDER BY album_id), array_agg(album_id ORDER BY album_id DESC), bool_or(title LIKE '%Live%') FROM Album GROUP BY artist_id HAVING count(*) > 3",
  "SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY milliseconds), percentile_disc(0.9) WITHIN GROUP (ORDER BY bytes), round(stddev(milliseconds)) FROM Track",
  "SELECT n, count(t.track_id) FROM generate_series(1, 6) AS n LEFT JOIN Track t ON t.media_type_id = n GROUP BY n",
  "SELECT v.label, count(*) FROM (VALUES (1, 'rock'), (2, 'jazz')) AS v(id, label) JOIN Track ON genre_id = v.id GROUP BY v.label",
];

/** Each with SQL that gives the same rows. */
export const GRAPH_QUERIES = [
  [
    "MATCH (ar:Artist {name: 'AC/DC'})<-[:HAS_ARTIST]-(al)<-[:HAS_ALBUM]-(t) RETURN al.title, t.name",
    "SELECT title, t.name FROM artist ar JOIN album USING (artist_id) JOIN track t USING (album_id) WHERE ar.name = 'AC/DC'",
  ],
  [
    "MATCH (p:Playlist)-[:PLAYLIST_TRACK]->(t) RETURN p.playlist_id, count(t)",
    "SELECT playlist_id, count(*) FROM playlist_track GROUP BY 1",
  ],
  [
    "MATCH (e:Employee) OPTIONAL MATCH (e)-[:REPORTS_TO]->(boss) RETURN e.last_name, boss.last_name",
    "SELECT e.last_name, b.last_name FROM employee e LEFT JOIN employee b ON b.employee_id = e.reports_to",
  ],
  [
    "MATCH p = (e:Employee)-[:REPORTS_TO*]->(:Employee {employee_id: 1}) RETURN e.employee_id, length(p)",
    "SELECT employee_id, CASE reports_to WHEN 1 THEN 1 ELSE 2 END FROM employee WHERE employee_id > 1",
  ],
  [
    "MATCH (:Employee {employee_id: 2})-[:REPORTS_TO]-(other) RETURN other.employee_id",
    "SELECT employee_id FROM employee WHERE reports_to = 2 OR employee_id = 1",
  ],
  [
    "MATCH (ar:Artist) WHERE NOT (ar)<--(:Album) RETURN count(*)",
    "SELECT count(*) FROM artist WHERE artist_id NOT IN (SELECT artist_id FROM album)",
  ],
  [
    "MATCH (:Track {track_id: 1})-[r]-(x) RETURN type(r), labels(x)[0], count(*)",
    `SELECT 'HAS_' || upper(t), replace(initcap(replace(t, '_', ' ')), ' ', ''), 1 FROM unnest(ARRAY['album', 'genre', 'media_type']) t
    UNION ALL SELECT 'HAS_TRACK', 'InvoiceLine', count(*) FROM invoice_line WHERE track_id = 1
    UNION ALL SELECT k, l, count(*) FROM playlist_track, (VALUES ('HAS_TRACK', 'PlaylistTrack'), ('PLAYLIST_TRACK', 'Playlist')) v(k, l) WHERE track_id = 1 GROUP BY 1, 2`,
  ],
  [
    "MATCH (a:Customer {customer_id: 1})-[:HAS_SUPPORT_REP]->()<-[:HAS_SUPPORT_REP]-(b) RETURN b.customer_id",
    "SELECT b.customer_id FROM customer a JOIN customer b USING (support_rep_id) WHERE a.customer_id = 1 AND b.customer_id <> 1",
  ],
  [
    "MATCH (g:Genre) RETURN g.name, size([(g)<--(t:Track) WHERE t.composer IS NULL | t.track_id])",
    "SELECT g.name, count(track_id) FROM genre g LEFT JOIN track t ON t.genre_id = g.genre_id AND composer IS NULL GROUP BY 1",
  ],
  [
    "MATCH (i:Invoice)-[r:HAS_CUSTOMER]->() WHERE i.total > 20 RETURN startNode(r).total, endNode(r).last_name",
    "SELECT total, last_name FROM invoice JOIN customer USING (customer_id) WHERE total > 20",
  ],
  [
    "SELECT g.name, sum(l.unit_price) AS revenue MATCH (c:Customer)<--(:Invoice)<--(l:InvoiceLine)-->(:Track)-->(g:Genre) WHERE c.country = 'France' ORDER BY revenue DESC, g.name LIMIT 3",
    `SELECT g.name, sum(l.unit_price) FROM customer c JOIN invoice USING (customer_id) JOIN invoice_line l USING (invoice_id) JOIN track USING (track_id) JOIN genre g USING (genre_id)
    WHERE c.country = 'France' GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 3`,
  ],
  [
    "SELECT e.last_name, count(DISTINCT c) AS customers, max(i.total) AS top MATCH (e:Employee)<--(c:Customer)<--(i) RETURN e.last_name, top - customers AS gap",
    "SELECT e.last_name, max(total) - count(DISTINCT customer_id) FROM employee e JOIN customer ON support_rep_id = employee_id JOIN invoice USING (customer_id) GROUP BY 1",
  ],
];
