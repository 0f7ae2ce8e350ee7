# The demo and the benchmark.  Each runs on a throwaway server.
#
#   make bench BENCH_ARGS=--help    lists the data sets, experiments and options
#   make bench-scale                builds, searches and checks up to ten million rows
#   make bench-embed                makes the slow data sets ahead; may be stopped and resumed
#   make bench-docs                 puts the saved results into docs/benchmarks.md
#   make bench-paper                runs the paper's experiments, and updates docs/method.md

BENCH_ARGS ?=

demo_python = "$$(test/env/venv bench/requirements-demo.txt)/bin/python"
bench_python = "$$(test/env/venv bench/requirements.txt bench/requirements-hnswlib.txt)/bin/python"

.PHONY: demo bench bench-scale bench-embed bench-docs bench-paper bench-packages

demo:
	@test/env/apt-install dataset-fashion-mnist
	@test/env/with-postgres --cluster -c shared_buffers=1GB -c maintenance_work_mem=1GB \
		-c max_wal_size=4GB $(demo_python) -m bench.demo

bench: bench-packages
	@test/env/with-postgres $(bench_python) -m bench $(BENCH_ARGS)

bench-scale: bench-packages
	@test/env/with-postgres $(bench_python) -m bench --sets sift10m --rows 100000 1000000 10000000 \
		--experiments scale-build scale-search scale-check $(BENCH_ARGS)

bench-embed: bench-packages
	@$(bench_python) -m bench.datasets.text

bench-docs: bench-packages
	@$(bench_python) -m bench.publish docs/benchmarks.md

bench-paper: bench-packages
	@test/env/with-postgres $(bench_python) -m bench.paper $(BENCH_ARGS)

bench-packages:
	@test/env/apt-install build-essential python3-dev dataset-fashion-mnist
