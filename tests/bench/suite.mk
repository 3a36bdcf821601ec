BENCH := $(BUILD)/tests/bench
BENCH_PROGRAMS := $(addprefix $(BENCH)/,work meter floor)

$(BENCH)/work $(BENCH)/meter: private override LDLIBS := -static
$(BENCH)/work: $(call objects_of,tests/bench/work.c)
	$(link)

$(BENCH)/meter: $(call objects_of,tests/bench/meter.c src/util/small_file.c src/util/memory.c)
	$(link)

$(BENCH)/floor: $(call objects_of,tests/bench/floor.c src/capture/kernel_btf.c src/util/table.c \
		src/util/memory.c)
	$(link)

.PHONY: bench bench-programs
bench-programs: $(BUILD)/numatrace $(BENCH_PROGRAMS)
