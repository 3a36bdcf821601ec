.PHONY: setup-programs

test-long: setup-programs

setup-programs: setup-tests
	@tests/programs/install-packages
