PUPPET := $(BUILD)/tests/production/puppet
TEST_PROGRAMS += $(PUPPET)

# The checks of call sites depend on these flags, so the user's do not apply.
$(BUILD)/obj/tests/production/puppet.o: override CFLAGS := -O1 -g -fno-omit-frame-pointer

$(PUPPET): private override LDLIBS := -static -pthread
$(PUPPET): $(call objects_of,tests/production/puppet.c)
	$(link)

# Only for a format version that has not been released: old samples must stay as they are.
.PHONY: recording-sample
recording-sample: $(BUILD)/numatrace $(PUPPET)
	@$(WITH_BUILD) tests/lab/guest --share tests/production/samples -- \
		$(PYTHON) -B tests/production/record_sample.py tests/production/samples
