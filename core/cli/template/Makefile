# The ebb on PATH, or else the one that wrote this file.
EBB ?= $(if $(shell command -v ebb),ebb,'@PROGRAM@')
@FLAGS@ ?= @WARNINGS@

@NAME@.so: @NAME@.@EXTENSION@
	$(EBB) build $^ -o $@ $(@FLAGS@)

clean:
	rm -f @NAME@.so

.PHONY: clean
