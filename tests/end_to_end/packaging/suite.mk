TEST_PROGRAMS += $(GENERATED) $(BUILD)/static/numatrace
