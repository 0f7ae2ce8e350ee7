-- EXPLAIN and the statistics do not count the rows that a user may not see.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items AS SELECT i AS id, 1 + i % 2 AS tenant, ARRAY[i, 100]::real[] AS v FROM generate_series(1, 5000) i;
INSERT INTO items SELECT -i, 9, ARRAY[-300 - i / 100.0, 0] FROM generate_series(1, 50) i;
CREATE TABLE members AS SELECT 1 AS tenant;
CREATE INDEX items_finger ON items USING finger (v);
CREATE INDEX ON items (tenant);
CREATE VIEW own AS SELECT * FROM items WHERE tenant = 1;
CREATE VIEW joined AS SELECT i.* FROM items i JOIN members USING (tenant);
ANALYZE items, members;
CREATE ROLE regress_finger_guest;
GRANT SELECT ON own, joined, members TO regress_finger_guest;

-- All that a user learns of a search around a point: the plan but for its numbers, and the index's statistics.
CREATE FUNCTION told(source text, x integer) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_tuples_returned('items_finger'::regclass);
	plan text;
BEGIN
	EXECUTE format('EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF, BUFFERS OFF, FORMAT JSON)
		SELECT id FROM %1$s WHERE v <-> %2$L < 5 ORDER BY v <-> %2$L LIMIT 1', source, ARRAY[x, 0]) INTO plan;
	RETURN replace(plan, x::text, 'x') ||
		CASE WHEN row_security_active('items') THEN pg_stat_get_xact_tuples_returned('items_finger'::regclass) - before ELSE 0 END;
END
$$;

-- Fifty hidden rows lie around the first point, and none around the second.
CREATE FUNCTION leaks(source text, OUT leaks boolean, OUT indexed boolean, OUT withheld boolean)
LANGUAGE sql SET enable_sort = off AS $$
	SELECT a <> b, a LIKE '%items_finger%', a LIKE '%withheld%' FROM told(source, -300) a, told(source, -700) b
$$;

SELECT source, l.* FROM unnest('{own,joined}'::text[]) source, leaks(source) l;
SET ROLE regress_finger_guest;
SELECT source, l.* FROM unnest('{own,joined}'::text[]) source, leaks(source) l;
RESET ROLE;

GRANT SELECT ON items TO regress_finger_guest;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON items USING (tenant = 1);
SET ROLE regress_finger_guest;
SELECT * FROM leaks('items');
SET finger.enable_scan_node = off;
SELECT * FROM leaks('items');
RESET finger.enable_scan_node;
RESET ROLE;

-- The loops of a policy's subquery would count them too.
ALTER POLICY own ON items USING (0 < (SELECT count(*) FROM members m WHERE m.tenant = items.tenant));
SET ROLE regress_finger_guest;
SELECT * FROM leaks('items');
RESET ROLE;

-- So would the rows of a limit node's children, and which of those has won.
SET ROLE regress_finger_guest;
SELECT * FROM leaks('items JOIN members USING (tenant)');
RESET ROLE;

DROP VIEW own, joined;
DROP TABLE items, members;
DROP FUNCTION leaks, told;
DROP ROLE regress_finger_guest;
