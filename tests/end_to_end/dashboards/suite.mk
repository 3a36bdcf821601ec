DASHBOARD_SAMPLE := $(BUILD)/tests/dashboards/sample
DASHBOARD_WORKLOAD := $(BUILD)/tests/dashboards/workload
TEST_PROGRAMS += $(DASHBOARD_SAMPLE) $(DASHBOARD_WORKLOAD)

$(DASHBOARD_SAMPLE): private override LDFLAGS += $(SANITIZE)
$(DASHBOARD_SAMPLE): $(BUILD)/sanitized/tests/end_to_end/dashboards/sample.o \
	$(BUILD)/sanitized/tests/end_to_end/dashboards/long_trace.o $(UNIT_ARCHIVE)
	$(link)

# Unoptimised, so that the call sites are the functions in the source.
$(BUILD)/obj/tests/end_to_end/dashboards/workload.o: override CFLAGS := -O0 -g

$(DASHBOARD_WORKLOAD): private override LDLIBS := -lnuma
$(DASHBOARD_WORKLOAD): $(BUILD)/obj/tests/end_to_end/dashboards/workload.o
	$(link)
