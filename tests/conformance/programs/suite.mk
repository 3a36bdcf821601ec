.PHONY: setup-programs

test-long: setup-programs

setup-programs: setup-tests
	@tests/conformance/programs/install-packages
