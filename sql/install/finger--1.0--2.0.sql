\echo Use "ALTER EXTENSION finger UPDATE" to load this file. \quit

--
-- Taxicab distance, for the same pairs of types as the other distances
--

DO $$
DECLARE
	saved_path pg_catalog.text := pg_catalog.current_setting('search_path');
	home pg_catalog.text;
	o record;
BEGIN
	-- Nothing that others have put in the target schema may be called.
	PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
	SELECT extnamespace::regnamespace INTO STRICT home FROM pg_extension WHERE extname = 'finger';

	FOR o IN
		WITH types(name, is_constant) AS (
			VALUES ('real[]', false), ('double precision[]', false), ('numeric[]', true),
				   ('smallint[]', false), ('integer[]', true), ('bigint[]', false))
		SELECT l.name AS lefttype, r.name AS righttype
		FROM types l, types r
		WHERE 'real[]' IN (l.name, r.name) OR (l.is_constant AND r.is_constant)
	LOOP
		EXECUTE format($sql$
			CREATE FUNCTION %1$s.finger_l1_distance(%2$s, %3$s) RETURNS double precision
				AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
			CREATE OPERATOR %1$s.<+> (
				LEFTARG = %2$s, RIGHTARG = %3$s, FUNCTION = %1$s.finger_l1_distance,
				COMMUTATOR = OPERATOR(%1$s.<+>));
			COMMENT ON OPERATOR %1$s.<+> (%2$s, %3$s) IS 'taxicab distance'
			$sql$, home, o.lefttype, o.righttype);
	END LOOP;

	PERFORM set_config('search_path', saved_path, true);
END
$$;

CREATE FUNCTION finger_real_l1_support(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE OPERATOR CLASS real_l1_ops FOR TYPE real[] USING finger AS
	OPERATOR 1 <+> (real[], real[]) FOR ORDER BY float_ops,
	OPERATOR 1 <+> (real[], double precision[]) FOR ORDER BY float_ops,
	OPERATOR 1 <+> (real[], numeric[]) FOR ORDER BY float_ops,
	OPERATOR 1 <+> (real[], smallint[]) FOR ORDER BY float_ops,
	OPERATOR 1 <+> (real[], integer[]) FOR ORDER BY float_ops,
	OPERATOR 1 <+> (real[], bigint[]) FOR ORDER BY float_ops,
	FUNCTION 1 finger_real_l1_support(internal);

--
-- Key columns
--
-- Within a family, equal values of different types must have equal hashes.
--

CREATE FUNCTION finger_hash(smallint, bigint) RETURNS bigint
	AS 'MODULE_PATHNAME', 'finger_hash_int2' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION finger_hash(integer, bigint) RETURNS bigint
	AS 'MODULE_PATHNAME', 'finger_hash_int4' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION finger_hash(bigint, bigint) RETURNS bigint
	AS 'MODULE_PATHNAME', 'finger_hash_int8' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION finger_hash(pg_catalog.name, bigint) RETURNS bigint
	AS 'MODULE_PATHNAME', 'finger_hash_name' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

DO $$
DECLARE
	saved_path pg_catalog.text := pg_catalog.current_setting('search_path');
	home pg_catalog.text;
	c record;
	other text;
BEGIN
	-- Nothing that others have put in the target schema may be called.
	PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
	SELECT extnamespace::regnamespace INTO STRICT home FROM pg_extension WHERE extname = 'finger';

	-- A function is named by the type that it reads, which has the key's representation.
	FOR c IN
		SELECT *, row_number() OVER same_family = 1 AS is_first,
			   array_agg(type) OVER same_family AS relatives
		FROM (VALUES ('integer', 'int2', home || '.finger_hash', 'int2'),
					 ('integer', 'int4', home || '.finger_hash', 'int4'),
					 ('integer', 'int8', home || '.finger_hash', 'int8'),
					 ('text', 'text', 'hashtextextended', 'text'),
					 ('text', 'name', home || '.finger_hash', 'name'),
					 ('bpchar', 'bpchar', 'hashbpcharextended', 'bpchar'),
					 ('uuid', 'uuid', 'uuid_hash_extended', 'uuid'),
					 ('bool', 'bool', 'hashcharextended', '"char"'),
					 ('date', 'date', home || '.finger_hash', 'int4'),
					 ('timestamp', 'timestamp', home || '.finger_hash', 'int8'),
					 ('timestamptz', 'timestamptz', home || '.finger_hash', 'int8'),
					 ('numeric', 'numeric', 'hash_numeric_extended', 'numeric'),
					 ('bytea', 'bytea', 'hashvarlenaextended', 'internal'),
					 ('jsonb', 'jsonb', 'jsonb_hash_extended', 'jsonb'),
					 ('enum', 'anyenum', 'hashenumextended', 'anyenum'))
			 types(family, type, hash, hashed)
		WINDOW same_family AS (PARTITION BY family)
	LOOP
		IF c.is_first THEN
			EXECUTE format('CREATE OPERATOR FAMILY %s.%s_ops USING finger', home, c.family);
		END IF;
		EXECUTE format($sql$
			CREATE OPERATOR CLASS %1$s.%2$s_ops DEFAULT FOR TYPE %3$s USING finger
				FAMILY %1$s.%4$s_ops AS
				OPERATOR 3 = (%3$s, %3$s),
				FUNCTION 2 (%3$s, %3$s) %5$s(%6$s, int8)
			$sql$, home, replace(c.type, 'any', ''), c.type, c.family, c.hash, c.hashed);
		FOREACH other IN ARRAY array_remove(c.relatives, c.type) LOOP
			EXECUTE format('ALTER OPERATOR FAMILY %s.%s_ops USING finger ADD OPERATOR 3 = (%s, %s)',
						   home, c.family, c.type, other);
		END LOOP;
	END LOOP;

	PERFORM set_config('search_path', saved_path, true);
END
$$;

--
-- finger_index_info has more columns, which takes a new function.  It inherits the
-- old one's privileges.  If something of the user's depends on the old one, that
-- stays, under another name and outside the extension.
--

DO $$
DECLARE
	saved_path pg_catalog.text := pg_catalog.current_setting('search_path');
	home pg_catalog.text;
	old_function pg_catalog.regprocedure;
	old_arguments pg_catalog.text;
	old_privileges pg_catalog.aclitem[];
	p record;
BEGIN
	PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
	SELECT extnamespace::regnamespace INTO STRICT home FROM pg_extension WHERE extname = 'finger';
	old_function := home || '.finger_index_info(regclass)';
	SELECT pg_get_function_arguments(oid), proacl INTO old_arguments, old_privileges
	FROM pg_proc WHERE oid = old_function;

	EXECUTE format('ALTER EXTENSION finger DROP FUNCTION %s', old_function);
	BEGIN
		EXECUTE format('DROP FUNCTION %s', old_function);
	EXCEPTION WHEN dependent_objects_still_exist THEN
		EXECUTE format('ALTER FUNCTION %s RENAME TO finger_index_info_1_0', old_function);
	END;

	EXECUTE format($sql$
		CREATE FUNCTION %1$s.finger_index_info(%2$s,
			OUT keys bigint, OUT recall_target double precision, OUT ef_search integer,
			OUT recall_curve jsonb)
			AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
		COMMENT ON FUNCTION %1$s.finger_index_info(regclass) IS
			'the parameters, contents and fit of an index'
		$sql$, home, old_arguments);

	IF old_privileges IS NOT NULL THEN
		EXECUTE format('REVOKE ALL ON FUNCTION %s.finger_index_info(regclass) FROM PUBLIC', home);
	END IF;
	FOR p IN SELECT * FROM aclexplode(old_privileges) LOOP
		EXECUTE format('GRANT EXECUTE ON FUNCTION %s.finger_index_info(regclass) TO %s %s', home,
			CASE WHEN p.grantee = 0 THEN 'PUBLIC' ELSE p.grantee::regrole::text END,
			CASE WHEN p.is_grantable THEN 'WITH GRANT OPTION' END);
	END LOOP;

	PERFORM set_config('search_path', saved_path, true);
END
$$;
