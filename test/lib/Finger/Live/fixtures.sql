CREATE EXTENSION finger;

-- The same vector for the same seed, with coordinates between -1 and 1.
CREATE FUNCTION vec(seed bigint, dims int) RETURNS real[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
	SELECT array_agg((hashint8extended(i, seed) % 9973)::real / 9973::real)
	FROM generate_series(1::bigint, dims) i
$$;

-- The key column of an index, if it has one.
CREATE FUNCTION key_of(index regclass) RETURNS text LANGUAGE sql STABLE
RETURN (SELECT pg_get_indexdef(index, 1, false) FROM pg_index WHERE indexrelid = index AND indnatts > 1);

-- Search with each vector that a query returns, through an index and exactly.
-- For an index with a key column the query returns a bigint key too.
-- An answer that did not come from the graph is an error.
CREATE FUNCTION measure(index regclass, op text, queries text, k int,
	OUT recall float8, OUT node_reads float8)
LANGUAGE plpgsql AS $$
DECLARE
	heap regclass := indrelid FROM pg_index WHERE indexrelid = index;
	search text := format('SELECT array(SELECT v %1$s $1 FROM %2$s %4$s ORDER BY (v %1$s $1) %%s LIMIT %3$s)',
		op, heap, k, 'WHERE ' || replace(key_of(index), '%', '%%') || ' = $2');
	scans bigint := pg_stat_get_xact_numscans(index);
	asked int := 0;
	q real[];
	key bigint;
	found float8[];
	exact float8[];
	scan record;
BEGIN
	recall := 0;
	node_reads := 0;
	FOR q, key IN EXECUTE queries LOOP
		asked := asked + 1;
		SET LOCAL enable_seqscan = off;
		EXECUTE format(search, '') INTO found USING q, key;
		SET LOCAL enable_seqscan = on;
		EXECUTE format(search, '+ 0') INTO exact USING q, key;

		scan := finger_last_scan();
		IF pg_stat_get_xact_numscans(index) <> scans + asked OR scan.swept_nodes > 0 THEN
			RAISE 'the graph did not answer: %', scan;
		END IF;
		recall := recall + count(*) FROM unnest(found) d WHERE d <= exact[k];
		node_reads := node_reads + scan.node_reads;
	END LOOP;
	recall := recall / k / asked;
	node_reads := node_reads / asked;
END
$$;

-- The rows that a drained scan, or one for each key, loses, repeats or makes up.
-- Unlike a query without a LIMIT, such a cursor searches before it sweeps.
CREATE FUNCTION misread(index regclass, op text, q real[]) RETURNS bigint
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET enable_sort = off SET jit = off
SET finger.cursors = approximate SET finger.ordering = relaxed SET finger.ef_search = 4 AS $$
DECLARE
	heap regclass := indrelid FROM pg_index WHERE indexrelid = index;
	scans bigint := pg_stat_get_xact_numscans(index);
	key text;
	scan refcursor;
	next bigint;
	ids bigint[] := '{}';
	wrong bigint;
BEGIN
	FOR key IN EXECUTE format('SELECT %1$s FROM %2$s UNION SELECT %1$s FROM (VALUES (0::bigint, 0)) r(id, note)',
		coalesce(key_of(index), '0'), heap)
	LOOP
		OPEN scan FOR EXECUTE format('SELECT id FROM %s %s ORDER BY v %s $1',
			heap, 'WHERE ' || key_of(index) || ' = ' || quote_literal(key), op) USING q;
		LOOP
			FETCH scan INTO next;
			EXIT WHEN NOT FOUND;
			ids := ids || next;
		END LOOP;
		CLOSE scan;
	END LOOP;
	EXECUTE format($q$
		SELECT count(*) FROM (
			SELECT FROM (SELECT unnest($1), 1 UNION ALL SELECT id, -1 FROM %s) u(id, sign)
			GROUP BY id HAVING sum(sign) <> 0) w$q$, heap) INTO wrong USING ids;
	IF pg_stat_get_xact_numscans(index) = scans THEN
		RAISE 'the index did not answer';
	END IF;
	RETURN wrong;
END
$$;
