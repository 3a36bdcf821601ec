BENCH := $(BUILD)/tests/bench
BENCH_PROGRAMS := $(addprefix $(BENCH)/,work meter floor synthetic busy feed stopwatch)
TEST_PROGRAMS += $(BENCH_PROGRAMS)

$(BENCH)/work $(BENCH)/meter: private override LDLIBS := -static
$(BENCH)/work: $(call objects_of,tests/bench/work.c)
	$(link)

$(BENCH)/busy: $(call objects_of,tests/bench/busy.c src/util/small_file.c src/util/memory.c)
	$(link)

$(BENCH)/meter: $(call objects_of,tests/bench/meter.c src/util/small_file.c src/util/memory.c)
	$(link)

$(BENCH)/floor: $(call objects_of,tests/bench/floor.c src/host/kernel_btf.c src/util/table.c \
		src/util/memory.c)
	$(link)

$(BENCH)/synthetic: $(call objects_of,tests/bench/synthetic.c tests/unit/script.c $(LIBRARY_SOURCES))
	$(link)

$(BENCH)/feed: $(call objects_of,tests/bench/feed.c tests/unit/script.c $(LIBRARY_SOURCES))
	$(link)

$(BENCH)/stopwatch: $(call objects_of,tests/bench/stopwatch.c) | $(BENCH)/stopwatch.bpf.o
	$(link)

$(BENCH)/stopwatch.bpf.o: tests/bench/stopwatch.bpf.c | $(BUILD)/libbpf/bpf
	$(call announce,BPF)
	$(Q)$(CLANG) $(BPF_FLAGS) $(WARNINGS) -c -o $@ $<

.PHONY: bench bench-programs

bench-programs: $(BUILD)/numatrace $(BENCH_PROGRAMS) $(addprefix $(BUILD)/tests/production/,puppet long_ranges)

bench: setup-programs
	@PACKAGE_LIST=tests/bench/debian-packages packaging/install-packages
	@$(MAKE) $(IN_PARALLEL) bench-programs
	@$(WITH_BUILD) tests/bench/benchmark $(T)
