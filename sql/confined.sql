-- A condition that confines the key to some values selects those keys, however it is written.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- Each key has 40 rows, so a scan sweeps the keys that it selects.
CREATE TABLE notes AS
SELECT i AS id, nullif(i % 100, 0) AS tenant, CASE i % 100 WHEN 1 THEN current_user ELSE 'user ' || i % 100 END::text COLLATE "default" AS owner,
	sample_vector(i, 16) AS v
FROM generate_series(1, 4000) i;
CREATE TABLE members AS SELECT usr, (usr + 10 * i)::bigint AS tenant FROM generate_series(1, 9) usr, generate_series(0, 1) i;
CREATE TABLE logins AS SELECT usr, 'login ' || usr AS login FROM generate_series(1, 9) usr;
CREATE INDEX notes_tenant ON notes USING finger (tenant, v);
CREATE INDEX notes_owner ON notes USING finger (owner, v);
CREATE INDEX notes_all ON notes USING finger (v);
ANALYZE notes, members, logins;
CREATE FUNCTION holds(value boolean) RETURNS boolean STABLE LANGUAGE plpgsql AS 'BEGIN RETURN value; END';
SET jit = off;

-- The volatile condition keeps the exact plans out.
CREATE FUNCTION try(filter text, OUT index text, OUT keys bigint, OUT is_exact boolean) LANGUAGE sql SET enable_sort = off AS $$
	SELECT index, swept / 40, ids_of(query) = exact_ids_of(query)
	FROM format('SELECT id FROM notes n WHERE (%s) AND random() <= id ORDER BY v <-> %L LIMIT 5', filter, sample_vector(0, 16)) query,
		scan_of(query)
$$;
SELECT filter, t.* FROM unnest(ARRAY[
	'tenant = 1 OR tenant IS NULL', 'tenant IS NOT DISTINCT FROM 1', 'tenant IS NOT DISTINCT FROM (SELECT NULL::int)',
	'(SELECT 1) IS NULL OR tenant = (SELECT 1)', '(SELECT NULL::int) IS NULL OR tenant = 1',
	'tenant = 1 OR holds(false)', 'tenant = 1 OR holds(NULL)', 'holds(true) OR tenant = 1 / (SELECT 0)',
	'tenant = coalesce((SELECT 1), tenant)', 'tenant = coalesce((SELECT NULL::int), tenant)',
	'CASE WHEN holds(false) THEN true ELSE tenant IN (1, 2) END',
	'tenant = 1 AND id > 500 OR 2 = tenant AND id < 500',
	'tenant = 50 OR tenant IN (SELECT tenant FROM members WHERE usr = 3)',
	'owner = current_user', 'owner = ''user 7'' COLLATE "C"']) filter, try(filter) t;

-- From the other side of a join.
SELECT filter, index, swept / 40 AS keys, ids_of(query) = exact_ids_of(query) AS is_exact
FROM unnest(ARRAY[
	'WHERE tenant IN (SELECT tenant FROM members WHERE usr = 3)',
	'WHERE EXISTS (SELECT FROM members m WHERE usr = 3 AND m.tenant = n.tenant)',
	'JOIN members USING (tenant) JOIN logins USING (usr) WHERE login = ''login 3''',
	'WHERE tenant IN (SELECT tenant FROM members WHERE usr = 77)']) filter,
	format('SELECT id FROM notes n %s ORDER BY v <-> %L LIMIT 5', filter, sample_vector(0, 16)) query, scan_of(query);

-- In policies, where only buffers can be seen.
CREATE ROLE regress_finger_member;
GRANT SELECT ON notes, members TO regress_finger_member;
ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
CREATE FUNCTION under(policy text, OUT path text, OUT cheap boolean, OUT is_exact boolean) LANGUAGE plpgsql AS $$
DECLARE
	query text := format('SELECT id FROM notes ORDER BY v <-> %L LIMIT 5', sample_vector(0, 16));
BEGIN
	EXECUTE format('CREATE POLICY own ON notes USING (%s)', policy);
	SET ROLE regress_finger_member;
	SELECT index, buffers < 150, ids_of(query) = exact_ids_of(query) INTO path, cheap, is_exact FROM scan_of(query);
	RESET ROLE;
	DROP POLICY own ON notes;
END
$$;
SELECT policy, u.* FROM unnest(ARRAY[
	'tenant IN (SELECT tenant FROM members WHERE usr = 3)',
	'EXISTS (SELECT FROM members m WHERE usr = 3 AND m.tenant = notes.tenant)',
	'tenant = 3 OR holds(false)']) policy, under(policy) u;

-- A type whose = is not that of the class that it would borrow needs a class of its own.
CREATE EXTENSION citext;
CREATE TABLE people AS SELECT id, initcap(owner)::citext AS owner, v FROM notes;
SET search_path = pg_catalog;
CREATE INDEX ON public.people USING finger (owner, v);
RESET search_path;
CREATE OPERATOR CLASS key_ops DEFAULT FOR TYPE citext USING finger AS OPERATOR 3 =, FUNCTION 2 citext_hash_extended(citext,bigint);
CREATE INDEX ON people USING finger (owner, v);
SELECT rows, swept FROM scan_of(format('SELECT id FROM people WHERE owner = ''USER 7'' ORDER BY v <-> %L LIMIT 5', sample_vector(0, 16)));

DROP TABLE notes, members, logins, people;
DROP OPERATOR FAMILY key_ops USING finger;
DROP EXTENSION citext;
DROP FUNCTION try, under, holds;
DROP ROLE regress_finger_member;
