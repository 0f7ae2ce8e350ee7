\echo Use "ALTER EXTENSION finger_pgvector UPDATE" to load this file. \quit

--
-- The operator classes vector_l1_ops, halfvec_l1_ops, bit_hamming_ops and
-- bit_jaccard_ops, whose operators pgvector has from 0.7 on.
--
-- A name could lead to somebody else's object, so types and operators are
-- looked up among the members of the extension "vector".
--

DO $$
DECLARE
	saved_path pg_catalog.text := pg_catalog.current_setting('search_path');
	home pg_catalog.text;
	c record;
BEGIN
	PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
	SELECT extnamespace::regnamespace INTO STRICT home
	FROM pg_extension WHERE extname = 'finger_pgvector';

	FOR c IN
		SELECT ty.oid::regtype AS type, ty.typname, m.metric, o.oid::regoperator AS distance
		FROM pg_extension e
			JOIN pg_depend d ON d.refclassid = 'pg_extension'::regclass AND d.refobjid = e.oid
			JOIN pg_operator o ON d.classid = 'pg_operator'::regclass AND d.objid = o.oid
			JOIN pg_type ty ON ty.oid = o.oprleft AND ty.oid = o.oprright
			JOIN (VALUES ('vector', 'l1', '<+>'), ('halfvec', 'l1', '<+>'),
						 ('bit', 'hamming', '<~>'), ('bit', 'jaccard', '<%>')) m(typname, metric, symbol)
				ON m.typname = ty.typname AND m.symbol = o.oprname
		WHERE e.extname = 'vector' AND d.deptype = 'e'
			AND (ty.oid = 'bit'::regtype OR EXISTS (
				SELECT FROM pg_depend t
				WHERE t.classid = 'pg_type'::regclass AND t.objid = ty.oid AND t.deptype = 'e'
					AND t.refclassid = d.refclassid AND t.refobjid = e.oid))
	LOOP
		EXECUTE format($sql$
			CREATE FUNCTION %1$s.finger_%3$s_%4$s_support(internal) RETURNS internal
				AS 'MODULE_PATHNAME' LANGUAGE C;
			CREATE OPERATOR CLASS %1$s.%3$s_%4$s_ops FOR TYPE %2$s USING finger AS
				OPERATOR 1 %5$s FOR ORDER BY float_ops,
				FUNCTION 1 %1$s.finger_%3$s_%4$s_support(internal)
			$sql$, home, c.type, c.typname, c.metric, c.distance);
	END LOOP;

	PERFORM set_config('search_path', saved_path, true);
END
$$;
