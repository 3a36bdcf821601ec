WORKLOAD := $(BUILD)/tests/lab/workload
WORKLOAD_SUPPORT := $(call objects_of,tests/conformance/scenarios/workloads/support/*.c)
WORKLOAD_SCENARIOS := $(call objects_of,tests/conformance/scenarios/workloads/*.c tests/conformance/scenarios/workloads/static/*.c)
SITES_WITH_FRAMES := $(BUILD)/obj/tests/conformance/scenarios/workloads/call_sites.o
SITES_WITHOUT_FRAMES := $(BUILD)/obj/tests/conformance/scenarios/call_sites_frameless.o
LAB_PROGRAMS := $(WORKLOAD) $(addprefix $(WORKLOAD)-,symbols stripped frameless)
TEST_PROGRAMS += $(LAB_PROGRAMS)

# The checks of call sites depend on these flags, so the user's do not apply.
$(WORKLOAD_SUPPORT) $(WORKLOAD_SCENARIOS): override CFLAGS := -O1 -g -fno-omit-frame-pointer
$(SITES_WITHOUT_FRAMES): override CFLAGS := -O2 -g -fomit-frame-pointer

# Static, because loading libraries in a guest takes longer than most scenarios do.
$(WORKLOAD): private override LDLIBS := -static -pthread
$(WORKLOAD): $(WORKLOAD_SUPPORT) $(WORKLOAD_SCENARIOS)
	$(link)

# Call sites must be found from within libc and libnuma, so these are linked in the usual way.
$(WORKLOAD)-symbols: $(SITES_WITH_FRAMES)
$(WORKLOAD)-frameless: $(SITES_WITHOUT_FRAMES)
$(WORKLOAD)-symbols $(WORKLOAD)-frameless: private override LDLIBS := -lnuma -pthread
$(WORKLOAD)-symbols $(WORKLOAD)-frameless: $(WORKLOAD_SUPPORT)
	$(link)

$(WORKLOAD)-stripped: $(WORKLOAD)-symbols
	$(Q)strip -o $@ $<

$(SITES_WITHOUT_FRAMES): tests/conformance/scenarios/workloads/call_sites.c
	$(call announce,CC)
	$(Q)$(COMPILE) -c -o $@ $<

.PHONY: workloads
workloads: $(LAB_PROGRAMS)
