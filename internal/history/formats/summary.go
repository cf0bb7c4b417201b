package formats

import (
	"maps"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// Lack is something that a history does not record.
type Lack string

// What a history may lack. Without amounts, AmountIn is the fee and AmountOut zero.
const (
	LackFailures  Lack = "failures"
	LackHoldTimes Lack = "hold times"
	LackExpiries  Lack = "expiries"
	LackSignal    Lack = "signal"
	LackAmounts   Lack = "amounts"
	LackHTLCIDs   Lack = "htlc ids"
)

// Skip is why a row was left out.
type Skip string

// The causes for leaving a row out.
const (
	SkipInFlight     Skip = "still in flight"
	SkipLocalFailure Skip = "failed by the node itself (local_failed)"
	SkipIncomplete   Skip = "failed, with no outgoing channel or amount"
	SkipImpossible   Skip = "settled with impossible amounts"
	SkipRepeat       Skip = "a repeat, as where exports overlap"
	SkipNoTime       Skip = "recorded without a time"
	SkipSplit        Skip = "split over several HTLCs (trampoline)"
	SkipText         Skip = "a note or a total"
)

// Coverage counts rows, and those that have each thing a history may lack.
type Coverage struct {
	Rows, Failed                                   int64
	HoldTimes, Expiries, Signals, Amounts, HTLCIDs int64
}

// Add counts a row.
func (c *Coverage) Add(f *htlc.Forward) {
	c.Rows++
	c.Failed += oneIf(f.ResolvedAt != 0 && !f.Settled)
	c.HoldTimes += oneIf(f.AddedAt != 0)
	c.Expiries += oneIf(f.ExpiryIn != 0 || f.ExpiryOut != 0)
	c.Signals += oneIf(f.SignalIn != htlc.SignalAbsent)
	c.Amounts += oneIf(f.AmountOut != 0)
	c.HTLCIDs += oneIf(f.Index != htlc.NoIndex)
}

// Lacks lists what no row has.
func (c *Coverage) Lacks() []Lack {
	var lacks []Lack
	for _, kind := range []struct {
		lack Lack
		rows int64
	}{
		{LackFailures, c.Failed}, {LackHoldTimes, c.HoldTimes}, {LackExpiries, c.Expiries},
		{LackSignal, c.Signals}, {LackAmounts, c.Amounts}, {LackHTLCIDs, c.HTLCIDs},
	} {
		if kind.rows == 0 && c.Rows > 0 {
			lacks = append(lacks, kind.lack)
		}
	}
	return lacks
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}

// Summary describes a history that has been read to its end.
type Summary struct {
	// Name is the file's path, or "standard input".
	Name   string
	Format Format
	// Coverage counts the rows that were given out.
	Coverage
	// Skipped counts the others. Blank rows, comments and headers are neither.
	Skipped map[Skip]int64
	// Notes are sentences for the user on how the file was understood.
	Notes []string
	// Warnings say that forwards may be missing from it, or wrong.
	Warnings []string
	// NodeAliases has the alias, safe to print, of each Row.Node that has one.
	NodeAliases map[string]string
}

// SkippedRows is the sum of Skipped.
func (s *Summary) SkippedRows() (rows int64) {
	for _, count := range s.Skipped {
		rows += count
	}
	return rows
}

// before1971 is where Unix seconds, milliseconds and microseconds land when
// they are read as nanoseconds.
const before1971 htlc.Timestamp = 365 * 24 * 3600e9

// Summary is complete once Read has returned io.EOF.
func (r *Reader) Summary() Summary {
	summary := Summary{Format: r.Format(), Coverage: r.summary.Coverage, Skipped: map[Skip]int64{}, NodeAliases: map[string]string{}}
	var names []string
	for _, file := range r.files() {
		names = append(names, file.in.name)
		maps.Copy(summary.NodeAliases, file.record.nodeAliases)
		for cause, count := range file.summary.Skipped {
			summary.Skipped[cause] += count
		}
		prefix := ""
		if len(r.others) > 0 {
			prefix = text.Printable(file.in.name) + ": "
		}
		for _, note := range file.notes() {
			summary.Notes = append(summary.Notes, prefix+note)
		}
		if file.record.layout == lnDataHoldsLayout {
			summary.Warnings = append(summary.Warnings, prefix+"ln-data copies circuitbreaker's failed HTLCs too, without saying which they are. "+
				"All count as settled, so fees are overstated: give circuitbreaker.db instead.")
		}
		if list, isJSON := file.container.(*jsonHistory); isJSON {
			if warning := list.paging.warning(file.Format(), r.recordsOf(file.Format())); warning != "" {
				summary.Warnings = append(summary.Warnings, prefix+warning)
			}
		}
	}
	summary.Name = strings.Join(names, ", ")
	return summary
}

// recordsOf counts over all files, since each may be one page of the same reply.
func (r *Reader) recordsOf(format Format) (records int64) {
	for _, file := range r.files() {
		records += file.records * oneIf(file.Format() == format)
	}
	return records
}

func (r *Reader) notes() (notes []string) {
	note := func(applies bool, text string) {
		if applies {
			notes = append(notes, text)
		}
	}
	note(r.record.sawLocalTime && r.options.Zone == nil, "Dates without a time zone were read as UTC.")
	note(r.latest > 0 && r.latest < before1971, "Every time is in 1970: check that the time columns are in the unit that their names give.")
	note(r.Format() == FormatBos, "bos records whole satoshis, so fees below 1 sat are lost.")
	note(r.Format() == FormatEclair, "eclair's audit has no short channel ids: a channel goes by a stand-in, "+
		"the first 12 and last 4 hex digits of its id, unless --channels has it from eclair-cli channels.")
	return notes
}
