PUPPET := $(BUILD)/tests/production/puppet
TEST_PROGRAMS += $(PUPPET)

# The checks of call sites depend on these flags, so the user's do not apply.
$(BUILD)/obj/tests/end_to_end/production/puppet.o: override CFLAGS := -O1 -g -fno-omit-frame-pointer

$(PUPPET): private override LDLIBS := -static -pthread
$(PUPPET): $(call objects_of,tests/end_to_end/production/puppet.c)
	$(link)

RANGE_WORKLOADS := $(addprefix $(BUILD)/tests/production/,long_ranges crowd)
TEST_PROGRAMS += $(RANGE_WORKLOADS)

$(RANGE_WORKLOADS): private override LDLIBS := -static -pthread
$(RANGE_WORKLOADS): $(BUILD)/tests/production/%: $(BUILD)/obj/tests/end_to_end/production/%.o \
		$(call objects_of,tests/end_to_end/production/ranges.c)
	$(link)

# Only for a format version that has not been released: old samples must stay as they are.
.PHONY: recording-sample
recording-sample: $(BUILD)/numatrace $(PUPPET)
	@$(WITH_BUILD) tests/tools/lab/guest --share tests/end_to_end/production/samples -- \
		$(PYTHON) -B tests/end_to_end/production/record_sample.py tests/end_to_end/production/samples
