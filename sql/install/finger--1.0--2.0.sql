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
