DEMO_PROGRAM := $(BUILD)/tests/demo/pool
TEST_PROGRAMS += $(DEMO_PROGRAM)

# Unoptimised, so that the report's call sites are the functions in the source.
$(BUILD)/obj/tests/end_to_end/demo/pool.o: override CFLAGS := -O0 -g

$(DEMO_PROGRAM): private override LDLIBS := -lnuma
$(DEMO_PROGRAM): $(BUILD)/obj/tests/end_to_end/demo/pool.o
	$(link)
