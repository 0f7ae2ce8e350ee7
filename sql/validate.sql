-- amvalidate() accepts our operator classes, and names each fault of a broken one.

CREATE VIEW classes AS
SELECT c.oid, opcname, opcdefault FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
WHERE amname = 'finger';

SELECT opcname, opcdefault, amvalidate(oid) FROM classes ORDER BY opcname;

BEGIN;

-- The least that will do.
CREATE OPERATOR CLASS least_ops FOR TYPE real[] USING finger AS
	OPERATOR 1 <-> (real[], real[]) FOR ORDER BY float_ops,
	FUNCTION 1 finger_real_l2_support(internal);
SELECT amvalidate(oid) FROM classes WHERE opcname = 'least_ops';

CREATE OPERATOR CLASS incomplete_ops FOR TYPE real[] USING finger AS
	OPERATOR 1 <-> (real[], integer[]) FOR ORDER BY float_ops;
SELECT amvalidate(oid) FROM classes WHERE opcname = 'incomplete_ops';

CREATE OPERATOR CLASS functions_ops FOR TYPE real[] USING finger AS
	OPERATOR 1 <-> (real[], real[]) FOR ORDER BY float_ops,
	FUNCTION 1 finger_l2_distance(real[], real[]);
SELECT amvalidate(oid) FROM classes WHERE opcname = 'functions_ops';

SAVEPOINT sound;
ALTER OPERATOR FAMILY least_ops USING finger
	ADD FUNCTION 1 (real[], integer[]) finger_real_l2_support(internal);
SELECT amvalidate(oid) FROM classes WHERE opcname = 'least_ops';
ROLLBACK TO sound;

ALTER OPERATOR FAMILY least_ops USING finger
	ADD OPERATOR 1 <-> (real[], integer[]) FOR ORDER BY integer_ops;
SELECT amvalidate(oid) FROM classes WHERE opcname = 'least_ops';
ROLLBACK TO sound;

ALTER OPERATOR FAMILY least_ops USING finger
	ADD OPERATOR 1 <-> (point, box) FOR ORDER BY float_ops;
SELECT amvalidate(oid) FROM classes WHERE opcname = 'least_ops';
ROLLBACK TO sound;

ALTER OPERATOR FAMILY least_ops USING finger ADD OPERATOR 1 <~~= (real[], float8);
SELECT amvalidate(oid) FROM classes WHERE opcname = 'least_ops';
ROLLBACK TO sound;

ALTER OPERATOR FAMILY least_ops USING finger
	ADD OPERATOR 2 <#> (real[], real[]) FOR ORDER BY float_ops;
SELECT amvalidate(oid) FROM classes WHERE opcname = 'least_ops';
ROLLBACK TO sound;

ALTER OPERATOR FAMILY least_ops USING finger ADD OPERATOR 2 < (integer, integer);
SELECT amvalidate(oid) FROM classes WHERE opcname = 'least_ops';

-- For keys.
CREATE OPERATOR CLASS oid_ops FOR TYPE oid USING finger AS
	FUNCTION 2 (oid, oid) hashoidextended(oid, bigint);
SELECT amvalidate(oid) FROM classes WHERE opcname = 'oid_ops';
ALTER OPERATOR FAMILY oid_ops USING finger ADD OPERATOR 3 = (oid, oid);
SELECT amvalidate(oid) FROM classes WHERE opcname = 'oid_ops';

ALTER OPERATOR FAMILY oid_ops USING finger ADD
	OPERATOR 3 = (xid, integer),
	OPERATOR 3 <-> (point, point) FOR ORDER BY float_ops,
	FUNCTION 2 (bigint, bigint) hashint8(bigint),
	FUNCTION 1 (oid, oid) finger_real_l2_support(internal);
SELECT amvalidate(oid) FROM classes WHERE opcname = 'oid_ops';

ROLLBACK;
DROP VIEW classes;
