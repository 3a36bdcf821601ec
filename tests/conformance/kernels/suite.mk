.PHONY: test-kernels
test-kernels: setup-tests
	@PACKAGE_LIST=tests/conformance/kernels/debian-packages packaging/install-packages
	@$(MAKE) $(IN_PARALLEL) $(BUILD)/numatrace workloads differential
	@$(WITH_BUILD) tests/conformance/kernels/matrix $(T)
