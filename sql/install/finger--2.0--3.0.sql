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
