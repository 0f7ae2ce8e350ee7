# Unit tests of the plain C layers.  "make check" runs every test_*.c and prints TAP.
#
#   BUILD=dir     where the programs go
#   CFLAGS=...    more flags for the native programs, such as -fsanitize=address,undefined
#
# The kernel tests also run under QEMU, for the CPUs that this machine is not.

SRC := $(abspath ../../src)
ARM_CC ?= aarch64-linux-gnu-gcc
COMMA := ,

# Make does not notice new flags, so each tree and set of flags has its own directory.
BUILD := /tmp/finger-unit-$(shell id -u)-$(firstword $(shell echo '$(SRC) $(CC) $(CFLAGS)' | cksum))

FLAGS := -O2 -g -ffp-contract=off -I$(SRC) -Wall -Wdeclaration-after-statement \
	-Wmissing-prototypes -Wvla -Werror
HEADERS := $(wildcard *.h $(SRC)/kernel/*.h $(SRC)/model/*.h $(SRC)/train/*.h) Makefile

objects = $(patsubst $(SRC)/%.c,$(BUILD)/$(1)/%.o,$(wildcard $(SRC)/$(2)/*.c))
KERNEL := $(call objects,native,kernel)
MODEL := $(call objects,native,model) $(call objects,native,train)

KERNEL_TESTS := $(basename $(wildcard test_kernel*.c))
MODEL_TESTS := $(filter-out $(KERNEL_TESTS),$(basename $(wildcard test_*.c)))

# Each run is a shell word that holds a command.
PROGRAMS := $(addprefix $(BUILD)/native/,$(KERNEL_TESTS) $(MODEL_TESTS))
RUNS := $(PROGRAMS)

ifeq ($(shell uname -m),x86_64)
EMULATED := $(BUILD)/native/avx512_emulated.o
ARM_PROGRAMS := $(addprefix $(BUILD)/arm/,$(KERNEL_TESTS))
PROGRAMS += $(ARM_PROGRAMS) $(BUILD)/dispatch
RUNS += $(foreach program,$(ARM_PROGRAMS),'qemu-aarch64 $(program)')

# No AVX; AVX without AVX2; AVX2 whose registers the system does not save; AVX2.
on_cpu = 'qemu-x86_64 -cpu $(1) $(BUILD)/dispatch $(2)'
RUNS += $(call on_cpu,qemu64,portable) $(call on_cpu,max$(COMMA)-avx2,portable) \
	$(call on_cpu,max$(COMMA)-xsave,portable) $(call on_cpu,max$(COMMA)-avx512f,avx2)
endif

.PHONY: all check clean
.SECONDARY:

all: $(PROGRAMS)

check: all
	@status=0; for run in $(RUNS); do \
		echo "# $$run"; $$run || { echo "# $$run failed with status $$?"; status=1; }; \
	done; exit $$status

clean:
	rm -rf $(BUILD)/native $(BUILD)/arm $(BUILD)/dispatch

$(BUILD)/native/%.o: $(SRC)/%.c $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -c $< -o $@

$(BUILD)/arm/%.o: $(SRC)/%.c $(HEADERS)
	@mkdir -p $(@D)
	$(ARM_CC) $(FLAGS) -c $< -o $@

# SIMDe adds signed integers where the hardware wraps.
$(BUILD)/native/avx512_emulated.o: $(SRC)/kernel/avx512.c $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -fwrapv -Wno-psabi -include emulate_avx512.h -c $< -o $@

$(KERNEL_TESTS:%=$(BUILD)/native/%): $(BUILD)/native/%: %.c $(KERNEL) $(EMULATED) $(HEADERS)
	$(CC) $(FLAGS) $(CFLAGS) $(filter %.c %.o,$^) $(LDFLAGS) -lm -o $@

$(MODEL_TESTS:%=$(BUILD)/native/%): $(BUILD)/native/%: %.c $(KERNEL) $(MODEL) $(HEADERS)
	$(CC) $(FLAGS) $(CFLAGS) $(filter %.c %.o,$^) $(LDFLAGS) -llapack -lm -o $@

$(ARM_PROGRAMS): $(BUILD)/arm/%: %.c $(call objects,arm,kernel) $(HEADERS)
	$(ARM_CC) $(FLAGS) -static $(filter %.c %.o,$^) -lm -o $@

# Without CFLAGS, because sanitizers do not work under QEMU.
$(BUILD)/dispatch: test_kernel_dispatch.c $(wildcard $(SRC)/kernel/*.c) $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(filter %.c,$^) -o $@
