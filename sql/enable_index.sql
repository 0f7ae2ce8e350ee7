-- finger.enable_index hides finger's indexes from the planner, and no others.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE rollout (id integer PRIMARY KEY, tenant integer, v real[]);
INSERT INTO rollout SELECT i, i % 2, sample_vector(i) FROM generate_series(1, 2000) i;
CREATE INDEX rollout_v ON rollout USING finger (tenant, v);
ANALYZE rollout;
\set nearest 'SELECT id FROM rollout WHERE tenant = 1 ORDER BY v <-> sample_vector(0) LIMIT 5'

-- The setting holds for the query that loads the library.
\c
SET finger.enable_index = off;
SELECT path_of(:'nearest');
SET enable_seqscan = off;
SELECT path_of(:'nearest'), path_of('SELECT id FROM rollout WHERE id = 7') AS by_id;
RESET enable_seqscan;

-- A hidden index is still kept up to date.
INSERT INTO rollout VALUES (0, 1, sample_vector(0));
RESET finger.enable_index;
SELECT *, (ids_of(:'nearest'))[1] AS first FROM answer_of(:'nearest');

-- A prepared statement follows the setting, however that changes.
PREPARE nearest AS :nearest;
SELECT path_of('EXECUTE nearest');
SET finger.enable_index = off;
SELECT path_of('EXECUTE nearest');
RESET finger.enable_index;
SELECT path_of('EXECUTE nearest');
BEGIN;
SET LOCAL finger.enable_index = off;
SELECT path_of('EXECUTE nearest');
SAVEPOINT s;
SET finger.enable_index = on;
SELECT path_of('EXECUTE nearest');
ROLLBACK TO s;
SELECT path_of('EXECUTE nearest');
ROLLBACK;
SELECT path_of('EXECUTE nearest');

-- The plan is kept while nothing changes.  Each planning of this statement gives a notice.
CREATE FUNCTION planned() RETURNS integer IMMUTABLE LANGUAGE plpgsql
AS $$ BEGIN RAISE NOTICE 'planned'; RETURN 1; END $$;
PREPARE one AS SELECT planned();
EXECUTE one;
SET finger.enable_index = on;
SET finger.enable_rewrites = on;
EXECUTE one;
SET finger.enable_rewrites = off;
EXECUTE one;

DROP FUNCTION planned;
DROP TABLE rollout;
