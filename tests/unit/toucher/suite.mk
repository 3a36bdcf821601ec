# One program built in several ways, for tests/unit/symbols_test.c.
TOUCHER := $(BUILD)/tests/unit/toucher
TOUCHER_SOURCES := tests/unit/toucher/toucher.c tests/unit/toucher/snapshot.h bpf/event.h
TOUCHER_FLAGS := $(LANGUAGE) -Ibpf $(WARNINGS) -O2 -g -fomit-frame-pointer \
	-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2

$(BUILD)/tests/unit/symbols_test: | $(addprefix $(TOUCHER)-,plain clang static split stripped)

$(TOUCHER)-plain: TOUCHER_CC = $(CC)
$(TOUCHER)-clang: TOUCHER_CC = $(CLANG) -no-pie
$(TOUCHER)-static: TOUCHER_CC = $(CC) -static

$(addprefix $(TOUCHER)-,plain clang static): $(TOUCHER_SOURCES)
	$(call announce,LINK)
	$(Q)$(TOUCHER_CC) $(TOUCHER_FLAGS) -o $@ $<

$(TOUCHER)-stripped: $(TOUCHER)-plain
	$(Q)strip -o $@ $<

$(TOUCHER)-split: $(TOUCHER)-plain
	$(Q)objcopy --only-keep-debug $< $@.debug
	$(Q)objcopy --strip-all --add-gnu-debuglink=$@.debug $< $@
