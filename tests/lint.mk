# `make lint` and `make format`. FILES='a.c b.sh' limits either to those files.

FILES ?= $(shell find bpf src vmlinux tests packaging .ci -type f -not -name '*.pyc')
C_FILES = $(filter %.c %.h,$(FILES))
SHELL_FILES = $(shell grep -lE '^(.!/.*\b(ba)?sh$$|. shellcheck shell=)' $(FILES) /dev/null)
PYTHON_FILES = $(sort $(filter %.py,$(FILES)) $(shell grep -l '^.!/.*python3$$' $(FILES) /dev/null))
# Paths that the analyser follows in one function. Its own default, 225000, takes six times as long.
ANALYSER_NODES ?= 20000
TIDY := clang-tidy --quiet \
	$(addprefix --extra-arg=,-Xclang -analyzer-config -Xclang max-nodes=$(ANALYSER_NODES))

.PHONY: lint format lint-format lint-shell lint-python lint-includes

# The files of bpf/programs are checked as parts of the one that includes them.
lint: setup-tests
	@$(MAKE) $(IN_PARALLEL) --keep-going --output-sync lint-format lint-shell lint-python \
		lint-includes \
		$(addprefix tidy/,$(sort $(patsubst bpf/programs/%,bpf/trace.bpf.c,$(filter %.c,$(FILES)))))

format:
	$(Q)clang-format -i $(C_FILES)

lint-format:
	$(Q)$(if $(C_FILES),clang-format --dry-run --Werror $(C_FILES))

lint-shell:
	$(Q)$(if $(SHELL_FILES),shellcheck --external-sources $(SHELL_FILES))

lint-python:
	$(Q)$(if $(PYTHON_FILES),$(PYTHON) -m flake8 --max-line-length 100 $(PYTHON_FILES))

lint-includes:
	$(Q)tests/tools/include-order

# Without carets clang does not count aloud the warnings that it hid in system headers.
tidy/bpf/%.c: bpf/%.c | $(BUILD)/libbpf/bpf
	$(Q)$(TIDY) $< -- $(BPF_FLAGS) -fno-caret-diagnostics

tidy/tests/%.bpf.c: tests/%.bpf.c | $(BUILD)/libbpf/bpf
	$(Q)$(TIDY) $< -- $(BPF_FLAGS) -fno-caret-diagnostics

# The analyser assumes that no function of a system header frees memory, and libbpf's do.
$(addprefix tidy/,$(wildcard src/capture/*.c) src/host/kernel_btf.c tests/unit/hooks_test.c): tidy/%: % | $(SKELETONS)
	$(Q)$(TIDY) $< -- $(LANGUAGE) $(subst -isystem ,-I,$(INCLUDES)) -fno-caret-diagnostics \
		--no-system-header-prefix=bpf/

tidy/%.c: %.c
	$(Q)$(TIDY) $< -- $(LANGUAGE) $(INCLUDES) -fno-caret-diagnostics
