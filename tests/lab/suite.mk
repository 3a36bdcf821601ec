WORKLOAD := $(BUILD)/tests/lab/workload
WORKLOAD_SUPPORT := $(call objects_of,tests/lab/workloads/support/*.c)
WORKLOAD_SCENARIOS := $(call objects_of,tests/lab/workloads/*.c)
FRAMELESS_SCENARIOS := $(BUILD)/obj/tests/lab/frameless_call_sites.o
LAB_PROGRAMS := $(WORKLOAD) $(WORKLOAD)-stripped $(WORKLOAD)-frameless
TEST_PROGRAMS += $(LAB_PROGRAMS)

# The checks of call sites depend on these flags, so the user's do not apply.
$(WORKLOAD_SUPPORT) $(WORKLOAD_SCENARIOS): override CFLAGS := -O1 -g -fno-omit-frame-pointer
$(FRAMELESS_SCENARIOS): override CFLAGS := -O2 -g -fomit-frame-pointer
$(LAB_PROGRAMS): override LDLIBS := -lnuma -pthread

$(WORKLOAD): $(WORKLOAD_SUPPORT) $(WORKLOAD_SCENARIOS)
	$(link)

$(WORKLOAD)-frameless: $(WORKLOAD_SUPPORT) $(FRAMELESS_SCENARIOS)
	$(link)

$(FRAMELESS_SCENARIOS): tests/lab/workloads/call_sites.c
	$(call announce,CC)
	$(Q)$(COMPILE) -c -o $@ $<

$(WORKLOAD)-stripped: $(WORKLOAD)
	$(Q)strip -o $@ $<

.PHONY: workloads
workloads: $(LAB_PROGRAMS)
