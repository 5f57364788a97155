# The files that `ebb new` writes are compiled into the program, each as one string.
PROGRAM_EXTRAS += $(BUILD)/templates.o

$(BUILD)/templates.o: $(wildcard core/cli/template/*) $(BUILD)/flags
	@for file in core/cli/template/*; do \
		echo "const char TEMPLATE_$${file##*/}[] ="; \
		sed 's/[\\"]/\\&/g; s/.*/"&\\n"/' $$file; echo ';'; \
	done | $(COMPILE) -x c -c - -o $@
