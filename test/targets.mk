# Targets for development; see docs/development.md.  They fetch PostgreSQL for
# themselves, so nothing here may depend on pg_config or PGXS.

# Files, directories or suites to run, in place of all.
TESTS =

.PHONY: test test-quick test-frameworks test-versions test-sanitize test-cassert test-generated test-package stress lint format dist deb need-python

test test-quick test-frameworks test-versions test-sanitize test-cassert test-generated stress: need-python

need-python:
	@command -v python3 >/dev/null || test/env/apt-install python3

test:
	@test/run.py $(TESTS)

test-quick:
	@test/run.py --version 18 unit regress isolation

test-frameworks:
	@test/run.py test/clients/frameworks

test-versions:
	@test/run.py --version 15 --version 16 --version 17 --version 18 --version 19 $(TESTS)

test-sanitize:
	@test/run.py --sanitize --timeout 3600 $(TESTS)

test-cassert:
	@test/run.py --version cassert --timeout 3600 $(TESTS)

test-generated:
	@FINGER_TRIALS=$${FINGER_TRIALS:-2000} test/run.py --timeout 7200 $(wildcard test/t/*_contract*.pl)

test-package:
	@packaging/check

stress:
	@test/run.py --version 18 --stress --timeout 7200 \
		$(or $(TESTS),$(shell grep -l FINGER_STRESS test/t/*.pl),$(error no stress tests))

lint:
	@test/lint

format:
	@test/lint --format

dist deb:
	@packaging/build $@ dist
