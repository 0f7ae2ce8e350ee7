\echo Use "ALTER EXTENSION finger UPDATE" to load this file. \quit

--
-- The update to 2.0 copies the user's privileges on finger_index_info with GRANT,
-- and PostgreSQL records whatever a script grants as the extension's own.  pg_dump
-- writes only what differs from that record, so remove the record.
--
-- Leaving the extension removes the record and its dependencies on roles, but
-- joining records the privileges of that moment.  No command resets privileges to
-- the default, and a GRANT would be recorded again, hence the updates of pg_proc.
-- The privileges end up as they were, so their own dependencies stay right.
--

DO $$
DECLARE
	saved_path pg_catalog.text := pg_catalog.current_setting('search_path');
	info pg_catalog.regprocedure;
	privileges pg_catalog.aclitem[];
BEGIN
	-- Nothing that others have put in the target schema may be called.
	PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);

	SELECT p.oid, p.proacl INTO info, privileges
	FROM pg_extension e
		JOIN pg_proc p ON p.oid = to_regprocedure(e.extnamespace::regnamespace || '.finger_index_info(regclass)')
		JOIN pg_init_privs i ON i.classoid = p.tableoid AND i.objoid = p.oid
	WHERE e.extname = 'finger';

	IF FOUND THEN
		EXECUTE format('ALTER EXTENSION finger DROP FUNCTION %s', info);
		UPDATE pg_proc SET proacl = NULL WHERE oid = info;
		EXECUTE format('ALTER EXTENSION finger ADD FUNCTION %s', info);
		UPDATE pg_proc SET proacl = privileges WHERE oid = info;
	END IF;

	PERFORM set_config('search_path', saved_path, true);
END
$$;

--
-- Trying finger on the user's own queries
--

CREATE FUNCTION finger_compare(query text,
	OUT used_index boolean, OUT rows bigint, OUT exact_rows bigint, OUT recall double precision,
	OUT index_ms double precision, OUT exact_ms double precision)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION finger_compare(text) IS 'run a SELECT with finger''s indexes and exactly';

--
-- Watching the indexes.  The function gives NULLs to a user who may not know.
--

CREATE FUNCTION finger_stat_index(index regclass,
	OUT searches bigint, OUT node_reads bigint, OUT pages_read bigint, OUT sweeps bigint,
	OUT rows_rejected bigint, OUT exact_switches bigint, OUT counted_since timestamptz,
	OUT size_bytes bigint, OUT free_share double precision,
	OUT recall double precision, OUT recall_measured_at timestamptz,
	OUT reindex_advised boolean, OUT reindex_reason text, OUT reviewed_at timestamptz)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION finger_stat_index(regclass) IS 'a row of finger_stat_indexes';

CREATE VIEW finger_stat_indexes AS
SELECT x.indrelid AS relid, x.indexrelid, n.nspname AS schemaname, t.relname, i.relname AS indexrelname, s.*
FROM pg_catalog.pg_index x
	JOIN pg_catalog.pg_class i ON i.oid = x.indexrelid
	JOIN pg_catalog.pg_class t ON t.oid = x.indrelid
	JOIN pg_catalog.pg_namespace n ON n.oid = t.relnamespace
	CROSS JOIN LATERAL finger_stat_index(i.oid::pg_catalog.regclass) s
WHERE i.relam = (SELECT oid FROM pg_catalog.pg_am WHERE amname = 'finger') AND i.relkind = 'i';
COMMENT ON VIEW finger_stat_indexes IS 'the counters and health of each finger index';
GRANT SELECT ON finger_stat_indexes TO PUBLIC;

CREATE FUNCTION finger_stat_reset() RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION finger_stat_reset() IS 'reset the counters of this database''s finger indexes';
REVOKE ALL ON FUNCTION finger_stat_reset() FROM PUBLIC;
