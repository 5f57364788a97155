# make check-dragonfly  compares the dragonfly with every row of BookSim's table

.PHONY: check-dragonfly
check-dragonfly: $(BUILD)/ebb
	tests/dragonfly/check-booksim --ebb=$(BUILD)/ebb
