-- The queries that contract.sql makes up, on the tables of Contract.pm.
--
-- "{name}" is a slot.  A trial draws one choice for each slot that it meets, and uses
-- that choice wherever the slot occurs.  To add a kind of query, add a choice.
--
-- The tags of a trial's choices name its families, each of which has its recall judged.
-- Some tags also tell contract.sql what to expect:
--   limit, offset   the search has LIMIT $4, or OFFSET $5
--   page            and that may be a multiple of the LIMIT; no row may then be on the page before
--   ties            and WITH TIES
--   place, total    its column n is the row's place, or the count of all rows; else n is 0
--   descending      its order is that of a score, DESC
--   group           it has a row for each group, whose id is that of the group
--   threshold       see may_fall_short
--   no node         the scan node is off
--
-- The parameters are: $1 a vector, $2 a tenant, $3 a distance, $4 the LIMIT, $5 the OFFSET,
-- $6 the outer loop's rows of "turns", $7 a list of keys.  A custom plan makes literals of them.

CREATE TABLE choices (
	slot text NOT NULL,
	choice text NOT NULL,
	weight float8 NOT NULL,
	tags text[] NOT NULL,
	needs text);	-- a tag that the trial must have by then

CREATE PROCEDURE offer(slot text, weight float8, tags text[], choices text[], needs text DEFAULT NULL)
BEGIN ATOMIC
	INSERT INTO choices SELECT slot, choice, weight, tags, needs FROM unnest(choices) choice;
END;

--
-- The statement.  One with an outer loop gives the column "turn", and a search's row or "hit".
--

CALL offer('statement', 4, '{once}', ARRAY['{search}']);
CALL offer('statement', 1, '{rescan, lateral}', ARRAY[
	'SELECT a.turn, s.* FROM turns a, LATERAL ({search}) s WHERE a.turn = ANY ($6)']);
CALL offer('statement', 1, '{rescan, search in a subplan}', ARRAY[
	'SELECT a.turn, unnest(ARRAY(SELECT to_jsonb(s) FROM ({search}) s)) AS hit FROM turns a WHERE a.turn = ANY ($6)']);

CALL offer('search', 1, '{limit, top}', ARRAY[
	'SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d LIMIT $4',
	'SELECT id, 0::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4']);
CALL offer('search', 1, '{limit}', ARRAY[
	'SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d, id LIMIT $4{page}',
	'SELECT id, 0::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4{page} FOR KEY SHARE OF t',
	'WITH c AS MATERIALIZED (SELECT id, 0::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4) TABLE c',
	'SELECT s.* FROM generate_series(1, 1) g,
	 LATERAL (SELECT id, g - 1::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4 * g) s']);
CALL offer('search', 1, '{limit, offset}', ARRAY[
	'SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d LIMIT $4 OFFSET $5',
	'SELECT id, 0::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4 OFFSET $5',
	'SELECT * FROM (SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d OFFSET $5) s LIMIT $4']);
CALL offer('search', 1, '{offset, all rows}', ARRAY[
	'SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d OFFSET $5']);
CALL offer('search', 1, '{limit, ties}', ARRAY[
	'SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d FETCH FIRST (coalesce($4, 7)) ROWS WITH TIES']);
CALL offer('search', 1, '{limit, offset, page, place}', ARRAY[
	'SELECT id, row_number() OVER (ORDER BY {d}) AS n FROM {rows} ORDER BY {d} LIMIT $4 OFFSET $5']);
CALL offer('search', 1, '{limit, total}', ARRAY[
	'SELECT id, {d} AS d, count(*) OVER () AS n FROM {rows} ORDER BY d LIMIT $4']);
CALL offer('search', 1, '{limit, offset, page}', ARRAY[
	'SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d LIMIT $4 OFFSET $5']);
CALL offer('search', 0.7, '{limit, form, descending}', ARRAY[
	'SELECT id, 0::int8 AS n FROM {rows} ORDER BY {score} DESC LIMIT $4{page}',
	'SELECT id, 0::int8 AS n FROM {rows} ORDER BY {score} DESC LIMIT $4{page} FOR KEY SHARE OF t',
	'SELECT id, descending({score}) AS d, 0::int8 AS n FROM {rows} ORDER BY {score} DESC, id LIMIT $4{page}']);
CALL offer('search', 0.7, '{limit, form, descending, ties}', ARRAY[
	'SELECT id, 0::int8 AS n FROM {rows} ORDER BY {score} DESC FETCH FIRST (coalesce($4, 7)) ROWS WITH TIES']);
CALL offer('search', 0.7, '{limit, offset, page, place, form, rank}', ARRAY[
	'SELECT id, row_number() OVER (ORDER BY {d}) AS n FROM {rows} ORDER BY n LIMIT $4 OFFSET $5',
	'SELECT * FROM (SELECT id, row_number() OVER (ORDER BY {d}, id) AS n FROM {rows}) s ORDER BY n LIMIT $4 OFFSET $5']);
CALL offer('search', 0.7, '{limit, form, group}', ARRAY[
	'SELECT {group} AS id, min({d}) AS d, 0::int8 AS n FROM {rows} GROUP BY 1 ORDER BY 2 LIMIT $4{page}',
	'SELECT * FROM (SELECT DISTINCT ON (1) {group} AS id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY 1, 2) s ORDER BY d LIMIT $4{page}']);
CALL offer('search', 0.7, '{limit, form, group, descending}', ARRAY[
	'SELECT {group} AS id, descending(max({score})) AS d, 0::int8 AS n FROM {rows} GROUP BY 1 ORDER BY max({score}) DESC LIMIT $4{page}']);
CALL offer('search', 0.7, '{limit, form, distinct}', ARRAY[
	'SELECT DISTINCT id, {d} AS d, 0::int8 AS n FROM generate_series(1, 2) twice, {rows} ORDER BY d LIMIT $4{page}']);
CALL offer('search', 0.7, '{limit, form, set}', ARRAY[
	'SELECT id, generate_series(0, -(id % 3))::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4{page}']);

CALL offer('page', 2, '{}', ARRAY['']);
CALL offer('page', 1, '{offset, page, later page}', ARRAY[' OFFSET $5']);
CALL offer('score', 1, '{}', ARRAY[
	'(1 - {d})', '(-{d})', '(100 * (2 - {d}) / 2)', 'round((1 - {d})::numeric, 1)', 'greatest(-3, 1 - {d})']);
CALL offer('group', 1, '{}', ARRAY['id / 7', 'id % 12', 'least(id % 400, 40)']);

-- The rows that a search chooses from, with a value by which they sort upward.  The heaviest choice wins.
CALL offer('results', 1e-20, '{}', ARRAY['SELECT id, {d} AS d FROM {rows}']);
CALL offer('results', 1, '{}', ARRAY['SELECT id, {d} AS d FROM {rows} AND id % 3 = 0'], needs => 'set');
CALL offer('results', 1, '{}', ARRAY['SELECT id, descending({score}) AS d FROM {rows}'], needs => 'descending');
CALL offer('results', 1e20, '{}', ARRAY['SELECT {group} AS id, {best} AS d FROM {rows} GROUP BY 1'], needs => 'group');
CALL offer('best', 1e-20, '{}', ARRAY['min({d})']);
CALL offer('best', 1, '{}', ARRAY['descending(max({score}))'], needs => 'descending');

--
-- Values that can change from one turn of the outer loop to the next
--

CALL offer('turn', 1, '{}', ARRAY['($6)[1]']);
CALL offer('turn', 9, '{outer turn}', ARRAY['a.turn'], needs => 'rescan');
CALL offer('tenant', 1, '{fixed tenant}', ARRAY['$2']);
CALL offer('tenant', 2, '{outer tenant}', ARRAY['a.tenant'], needs => 'rescan');
CALL offer('vector', 1, '{}', ARRAY['$1']);
CALL offer('vector', 3, '{outer vector}', ARRAY['a.v'], needs => 'rescan');

-- True in every other turn.
CALL offer('flag', 3, '{hashed subplan}', ARRAY[$$'admin' IN (SELECT role FROM roles WHERE usr = {turn})$$]);
CALL offer('flag', 1, '{plain subplan}', ARRAY[
	$$'b' > ANY (SELECT role FROM roles WHERE usr = {turn})$$,
	$$EXISTS (SELECT FROM roles WHERE usr = {turn} AND role = 'admin')$$]);

--
-- The distance
--

CALL offer('d', 1, '{}', ARRAY['(v {operator} {query})', '(v {operator} {query})', '({query} {operator} v)']);
CALL offer('query', 7, '{bare vector}', ARRAY['{vector}']);
CALL offer('query', 1, '{restricted vector}', ARRAY['restricted({vector})']);
CALL offer('query', 1, '{subplan in vector}', ARRAY[
	'(SELECT {vector})', '(SELECT v FROM turns WHERE turn = {turn})',
	'CASE WHEN {flag} THEN {vector} ELSE (SELECT v FROM turns WHERE turn = 1) END']);

--
-- The rows.  "tenant" and "lang" can be keys, and "shelf" has a B-tree.
--

CALL offer('rows', 1, '{}', ARRAY['{table} t{join} WHERE {tenants}{langs}{filter}{gate}{semijoin}{threshold}']);
CALL offer('table', 2, '{one table}', ARRAY['docs']);
CALL offer('table', 1, '{partitions}', ARRAY['parts']);

CALL offer('tenants', 4, '{any tenant}', ARRAY['true']);
CALL offer('tenants', 4, '{one key}', ARRAY['tenant = {tenant}']);
CALL offer('tenants', 1, '{}', ARRAY[
	'tenant IN ({tenant}, 1, 7, NULL)', 'tenant IS NULL', 'tenant <> {tenant}',
	'tenant = ANY (ARRAY(SELECT generate_series({tenant}, 12)))']);
CALL offer('tenants', 1.5, '{list}', ARRAY[
	'tenant = ANY ($7)', 'tenant = ANY (ARRAY(SELECT unnest($7) + {turn} % 2))']);
CALL offer('tenants', 1, '{subplan in key}', ARRAY[
	'tenant = CASE WHEN {flag} THEN 0 ELSE 1 END',
	'tenant = ANY (CASE WHEN {flag} THEN ARRAY[0, 7] ELSE ARRAY[1, {tenant}] END)']);

CALL offer('tenants', 0.4, '{confined key}', ARRAY[
	'(tenant = {tenant} OR tenant IS NULL)', 'tenant IS NOT DISTINCT FROM {tenant}', '({tenant} IS NULL OR tenant = {tenant})',
	'(tenant = 7 OR {flag})', 'tenant = coalesce({tenant}, tenant)',
	'CASE WHEN {flag} THEN tenant = 1 ELSE tenant IN (0, 8) END',
	'(tenant = 7 OR tenant IN (SELECT usr FROM roles WHERE usr = {turn} % 2))']);
CALL offer('tenants', 0.8, '{join, key from a join}', ARRAY[
	'tenant IN (SELECT usr FROM roles WHERE usr % 7 = {turn} % 2)',
	'EXISTS (SELECT FROM roles r JOIN marks m ON m.id = r.usr + 2 WHERE r.usr = t.tenant AND r.usr < 8)']);

CALL offer('langs', 8, '{any lang}', ARRAY['']);
CALL offer('langs', 1, '{second key}', ARRAY[' AND lang = 0', ' AND lang = CASE WHEN {flag} THEN 0 ELSE 3 END']);
CALL offer('langs', 1, '{second key, second list}', ARRAY[' AND lang = ANY ($7)']);

CALL offer('filter', 9, '{no filter}', ARRAY['']);
CALL offer('filter', 1, '{filter}', ARRAY[
	' AND id % 2 = 0', ' AND id % 41 = 3', ' AND id % 997 = 5', ' AND id % 2 = 2', ' AND (shelf = 3 OR id < 9)',
	' AND v IS NULL', ' AND v IS NOT NULL']);
CALL offer('filter', 0.7, '{filter, list of ids}', ARRAY[
	' AND id = ANY (ARRAY(SELECT id + {turn} % 3 FROM marks))', ' AND (id < 9 OR shelf = ANY ($7))',
	' AND id <> ALL (ARRAY(SELECT id FROM marks UNION ALL SELECT nullif({turn} % 5, 0)))']);
CALL offer('filter', 1, '{B-tree}', ARRAY[
	' AND shelf = {tenant}', ' AND shelf < 30', ' AND shelf IN (1, 2) AND id % 3 = 0']);
CALL offer('filter', 1, '{B-tree, subplan in B-tree}', ARRAY[
	' AND shelf = CASE WHEN {flag} THEN 5 ELSE 8 END', ' AND shelf < CASE WHEN {flag} THEN 10 ELSE 40 END']);
CALL offer('filter', 0.5, '{filter, subplan in filter}', ARRAY[
	' AND (id % 2 = 0) = ({flag})',
	' AND id % 9 NOT IN (SELECT {turn} % 9 UNION SELECT 4)',
	' AND (id < 9 OR shelf IN (SELECT usr FROM roles WHERE usr % 3 = {turn} % 3))',
	' AND (SELECT t.id % 3 <> {turn} % 3)']);

CALL offer('gate', 5, '{no gate}', ARRAY['']);
CALL offer('gate', 1, '{}', ARRAY[
	' AND now() IS NOT NULL', ' AND {tenant} IS NOT NULL', ' AND id NOT IN (SELECT generate_series(1, {tenant}))']);

CALL offer('join', 12, '{no join}', ARRAY['']);
CALL offer('join', 1, '{join, inner join}', ARRAY[
	' JOIN marks USING (id)', ' JOIN shares ON doc = id AND reader = 3']);
CALL offer('join', 0.5, '{join, volatile join}', ARRAY[
	' JOIN shares ON doc = id AND reader = 3 AND random() < id AND doc % (1 + {turn} % 2 * 90) = 0']);
CALL offer('join', 1, '{join, rare join}', ARRAY[
	' JOIN (SELECT id AS chosen FROM marks WHERE id % 200 = 3 GROUP BY id) c ON chosen = id',
	' JOIN unnest(ARRAY[5, 50, 500, 1500, {turn} + 2000]) chosen ON chosen = id']);
CALL offer('join', 0.7, '{join, joined subquery}', ARRAY[
	', LATERAL (SELECT FROM shares WHERE doc = t.id AND reader < {turn} % 3 LIMIT 1) l',
	' JOIN marks USING (id), LATERAL (SELECT FROM shares WHERE doc = t.id AND doc % 50 = 1 LIMIT 1) l',
	' JOIN (SELECT id AS chosen FROM parts WHERE id > {turn} * 9 AND shelf < 2 GROUP BY id) c ON chosen = id']);
CALL offer('semijoin', 16, '{no semijoin}', ARRAY['']);
CALL offer('semijoin', 1, '{join, IN}', ARRAY[' AND id IN (SELECT doc FROM shares WHERE reader = {turn} % 4)']);
CALL offer('semijoin', 1, '{join, rare join}', ARRAY[
	' AND id IN (SELECT doc FROM shares WHERE reader = {turn} % 10 AND doc % 97 = 1)',
	' AND shelf IN (SELECT usr FROM roles WHERE usr = {turn} AND ({flag} OR role = ''nobody''))']);
CALL offer('semijoin', 1, '{join, EXISTS}', ARRAY[
	' AND EXISTS (SELECT FROM shares WHERE doc = t.id AND reader = 2)',
	' AND NOT EXISTS (SELECT FROM marks m WHERE m.id = t.id)']);

CALL offer('threshold', 30, '{no threshold}', ARRAY['']);
CALL offer('threshold', 1, '{threshold}', ARRAY[
	' AND {d} < $3', ' AND {d} <= $3', ' AND 1 - {d} >= 1 - $3', ' AND ($3 IS NULL OR {d} <= $3)', ' AND {d} >= $3',
	' AND {d} BETWEEN $3 - 0.5 AND $3', ' AND ({d} < $3 OR id % 50 = 0)', ' AND {d}::text::float8 <= $3',
	' AND ({d}, id) > ($3, 1000)']);
CALL offer('threshold', 1, '{threshold, subplan in threshold}', ARRAY[
	' AND {d} <= CASE WHEN {flag} THEN $3 ELSE $3 + 1 END', ' AND ({flag} OR {d} < $3)',
	' AND {d} < (SELECT $3 + {turn} % 2)']);

--
-- The parameters
--

CALL offer('some_tenant', 2, '{}', ARRAY['0', '1', 'NULL', '99', '0']);
CALL offer('some_tenant', 2, '{small tenant}', ARRAY['7', '8']);
CALL offer('within', 1, '{}', ARRAY['0', '4', '30', '400', '99999']);
CALL offer('wanted', 1, '{}', ARRAY['1', '1', '3', '0', '99999', 'NULL']);
CALL offer('wanted', 4, '{ten}', ARRAY['10']);
CALL offer('wanted', 1, '{deep}', ARRAY['40', '100', '150']);
CALL offer('skipped', 1, '{}', ARRAY['0', '1', '25', 'NULL']);
CALL offer('skipped', 9, '{}', ARRAY['10', '30', '120'], needs => 'page');
CALL offer('keys', 1, '{}', ARRAY['1', '2', '10']);
CALL offer('keys', 1, '{many keys}', ARRAY['40', '300'], needs => 'list');
CALL offer('keys', 1, '{many keys, thousands of keys}', ARRAY['2000'], needs => 'list');
CALL offer('keys', 1, '{many keys, thousands of keys, most keys}', ARRAY['10000'], needs => 'list');

--
-- Who asks, and the settings.  Each role has the policy of its name.
--

CALL offer('role', 16, '{no policy}', ARRAY['NONE']);
CALL offer('role', 1, '{policy}', ARRAY['by_key', 'by_filter', 'by_subquery', 'by_exists', 'by_key_or_flag']);

CALL offer('settings', 1, '{}', ARRAY[
	'SET LOCAL enable_seqscan = {seqscan}; SET LOCAL enable_sort = {sort}; SET LOCAL finger.enable_scan_node = {node};
	 SET LOCAL plan_cache_mode = force_{cache}_plan; SET LOCAL finger.ordering = {ordering};
	 SET LOCAL work_mem = {work_mem}; {parallel}']);
CALL offer('seqscan', 2, '{free planner}', ARRAY['on']);
CALL offer('seqscan', 1, '{forced index}', ARRAY['off']);
CALL offer('sort', 1, '{free planner}', ARRAY['on']);
CALL offer('sort', 1, '{forced index}', ARRAY['off']);
CALL offer('node', 4, '{node}', ARRAY['on']);
CALL offer('node', 1, '{no node}', ARRAY['off']);
CALL offer('cache', 1, '{generic plan}', ARRAY['generic']);
CALL offer('cache', 1, '{custom plan}', ARRAY['custom']);
CALL offer('ordering', 1, '{}', ARRAY['strict', 'relaxed']);
CALL offer('work_mem', 1, '{small work_mem}', ARRAY['64', '256']);
CALL offer('work_mem', 2, '{}', ARRAY['4096']);
CALL offer('work_mem', 0.3, '{large work_mem}', ARRAY['65536']);

CALL offer('parallel', 10, '{serial}', ARRAY['']);
CALL offer('parallel', 1, '{forced parallel}', ARRAY['{workers} SET LOCAL '
	|| CASE WHEN current_setting('server_version_num')::integer < 160000 THEN 'force_parallel_mode'
			ELSE 'debug_parallel_query' END || ' = on']);
CALL offer('parallel', 1, '{cheap parallel}', ARRAY['{workers} SET LOCAL parallel_setup_cost = 0;
	SET LOCAL parallel_tuple_cost = 0; SET LOCAL min_parallel_table_scan_size = 0; SET LOCAL min_parallel_index_scan_size = 0']);
CALL offer('workers', 1, '{}', ARRAY[
	'SET LOCAL max_parallel_workers_per_gather = 2; SET LOCAL parallel_leader_participation = {leader};']);
CALL offer('leader', 1, '{}', ARRAY['on', 'off', 'off']);

--
-- Chance seldom brings together all that some plans need.  So every other trial has a focus:
-- in a slot where some choices have one of these tags, it draws among those.
--

CREATE TABLE focuses (name text PRIMARY KEY, tags text[] NOT NULL);
INSERT INTO focuses VALUES
	('outer vector in a parallel join',
	 '{lateral, outer vector, bare vector, fixed tenant, small tenant, one key, any lang, inner join, no semijoin,
	   cheap parallel, free planner, top, ten, one table, no filter, no gate, no threshold, no policy}'),
	('restricted vector in a parallel join',
	 '{once, restricted vector, small tenant, one key, any lang, inner join, no semijoin,
	   cheap parallel, free planner, top, ten, one table, no filter, no gate, no threshold, no policy}'),
	('search in a worker', '{once, forced parallel, forced index, bare vector, top, no gate, no filter, any lang}'),
	('rescans with a subplan in a key',
	 '{rescan, outer turn, subplan in key, node, forced index, top, ten, any lang, no filter, no gate, no threshold}'),
	('rescans with a subplan in a B-tree',
	 '{rescan, outer turn, subplan in B-tree, hashed subplan, any tenant, node, top, ten, any lang, no gate, no threshold}'),
	('rescans with subplans elsewhere',
	 '{rescan, outer turn, subplan in filter, subplan in threshold, subplan in vector, forced index}'),
	('rescans of partitions that share a subplan',
	 '{rescan, outer turn, partitions, subplan in filter, forced index, all rows, any tenant, any lang, no threshold,
	   no gate, no join, no semijoin, serial}'),
	('pages of a join', '{page, inner join, no semijoin, ten, node, one table, any tenant, any lang, no filter, no threshold}'),
	('forms', '{form, node, ten, no threshold, any lang}'),
	('pages of forms', '{form, later page, node, ten, no threshold, any lang, any tenant, no filter}'),
	('joined subqueries', '{joined subquery, volatile join, outer turn, node, ten, no threshold, any lang, no filter}'),
	('forms with rare joins', '{form, rare join, outer turn, node, ten, no threshold, any lang, no filter}'),
	('keys from elsewhere', '{confined key, key from a join, outer turn, node, top, ten, no join, no semijoin, no filter}'),
	('lists on two keys', '{list, second list, many keys, forced index, no filter}'),
	('all rows of lists on two keys',
	 '{once, list, second list, thousands of keys, all rows, large work_mem, forced index, node, one table,
	   no filter, no join, no semijoin, no threshold, no policy}'),
	('deep in many keys',
	 '{list, many keys, any lang, top, deep, small work_mem, node, forced index, serial, one table,
	   no filter, no join, no semijoin, no threshold, no policy}');

--
-- What must turn up among the plans that ran.  "{finger}" is the condition that a node is a search.
--

CREATE TABLE plan_kinds (name text PRIMARY KEY, path jsonpath NOT NULL);
INSERT INTO plan_kinds
SELECT name, ('strict $.** ? ' || replace(path, '{finger}', 'exists(@."Order By") && @."Actual Loops" > 0'))::jsonpath
FROM (VALUES
	('a search in a forced worker', '(@."Single Copy" == true && @."Workers Launched" > 0).** ? ({finger})'),
	('workers chosen by cost', '(@."Workers Launched" > 0 && !(exists(@ ? (@."Single Copy" == true))))'),
	('a rescanned scan node', '({finger} && @."Node Type" == "Custom Scan" && @."Actual Loops" > 1)'),
	('a rescanned Index Scan', '({finger} && @."Node Type" == "Index Scan" && @."Actual Loops" > 1)'),
	('a vector from the outer row', '({finger} && @."Order By" like_regex "a\\.v")'),
	('a restricted vector', '({finger} && @."Order By" like_regex "restricted")'),
	('a subplan in the vector', '({finger} && @."Order By" like_regex "SubPlan")'),
	('a hashed subplan in a key', '({finger} && @."Index Cond" like_regex "hashed SubPlan")'),
	('a plain subplan in a key', '({finger} && @."Index Cond" like_regex "(?<!hashed )SubPlan")'),
	('a hashed subplan in a B-tree', '({finger}).** ? (@."Index Cond" like_regex "shelf.*hashed SubPlan")'),
	('a subplan in a filter', '({finger}).** ? (@."Filter" like_regex "SubPlan")'),
	('lists on two keys', '({finger} && @."Index Cond" like_regex "tenant = ANY.*lang = ANY")'),
	('a search in a subplan', '(@."Parent Relationship" == "SubPlan").** ? ({finger})'),
	('a search under a join', '(@."Join Type" == "Inner" && exists(@.** ? (@."Relation Name" == "shares"))).** ? ({finger})'),
	('a search under a semijoin or an antijoin', '(@."Join Type" == "Semi" || @."Join Type" == "Anti").** ? ({finger})'),
	('a search of partitions', '(@."Node Type" == "Merge Append").** ? ({finger})'),
	('a key from a policy', '({finger} && @."Index Cond" like_regex "current_setting")'),
	('a key that is confined by an OR', '({finger} && @."Index Cond" like_regex " OR ")'),
	('a key from a join', '({finger} && exists(@."Key Columns From Joins"))'),
	('a limit node whose search won', '(@."Answered by Search" > 0)'),
	('a limit node whose exact plan won', '(@."Exact Plan Finished First" > 0)'),
	('a rescanned limit node', '(exists(@."Nearest By") && @."Actual Loops" > 1)'),
	('a limit node under an aggregate', '(@."Node Type" == "Aggregate").** ? (@."Answered by Search" > 0)'),
	('a limit node under a window', '(@."Node Type" == "WindowAgg").** ? (@."Answered by Search" > 0)'),
	('a limit node over partitions', '(@."Answered by Search" > 0).** ? (@."Node Type" == "Merge Append")'),
	('pages of a limit node', '(@."Custom Plan Provider" == "finger pages").** ? (@."Answered by Search" > 1)'),
	('pages of partitions', '(@."Custom Plan Provider" == "finger pages").** ? (@."Node Type" == "Merge Append" && @."Actual Loops" > 1)'),
	('a generic plan', '({finger} && @."Order By" like_regex "\\(v <.> \\$1\\)")')) kinds(name, path);
