# make study: the table of docs/attacks.md. STUDY_FLAGS=-help lists what can be varied.

STUDY_FLAGS ?= -report -seeds 10

.PHONY: study

study:
	go run ./internal/whatif/attack/study $(STUDY_FLAGS)
