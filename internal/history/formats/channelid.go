package formats

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
)

// sheetPrecision is the first number that a spreadsheet cannot hold exactly.
const sheetPrecision = 1e15

func roundedID(cell string) error {
	return fmt.Errorf("the channel id %.80q has been rounded, as spreadsheets do, and cannot be restored: "+
		"use the original file, or keep the column as text or in the form 800000x1x0", cell)
}

func (r *record) channel(f field) htlc.ChannelID {
	if id, ok := parseDigits(r.cells[f]); ok {
		return htlc.ChannelID(id)
	}
	if r.layout.format == FormatEclair {
		if standIn, ok := eclairStandIn(r.cells[f]); ok {
			return standIn
		}
	}
	id, err := r.numbers.channel(r.need(f))
	if err != nil {
		r.fail(f, err)
	}
	return id
}

// eclairStandIn shortens BOLT 2's id. Only its last digits tell apart two channels
// that one transaction funded.
func eclairStandIn(long string) (id htlc.ChannelID, ok bool) {
	if len(long) != longChannelID {
		return 0, false
	}
	number, err := strconv.ParseUint(long[:12]+long[longChannelID-4:], 16, 64)
	return htlc.ChannelID(number), err == nil
}

func (s numberStyle) channel(cell string) (htlc.ChannelID, error) {
	number, ok := s.parse(cell, true)
	if !ok {
		return htlc.ParseChannelID(cell)
	}
	id, exact, fits := number.value(0)
	switch {
	case number.scientific, number.hasPoint && (id >= sheetPrecision || !fits):
		return 0, roundedID(cell)
	case !exact || !fits:
		return htlc.ParseChannelID(cell)
	}
	return htlc.ChannelID(id), nil
}

// lostDigits is the power of ten to which a spreadsheet rounds the id.
func lostDigits(id htlc.ChannelID) htlc.ChannelID {
	switch {
	case id < 1e17:
		// Too few digits are lost to tell a rounded id from a true one.
		return 1
	case id < 1e18:
		return 1e3
	case id < 1e19:
		return 1e4
	}
	return 1e5
}

// looksZeroed reports whether the id ends in zeros after its 15th digit. Many
// true ids of a transaction's first output do; next to no others.
func looksZeroed(id htlc.ChannelID) bool {
	return id%1000 == 0 && id >= 1e17 && id%lostDigits(id) == 0 && uint16(id) != 0
}

// refuseZeroedIDs catches a spreadsheet that wrote a rounded id out in full, as
// 879609302227354000. The zeros alone could be chance, so there must be more:
// no id of the file so far has kept its digits, or the rounding has gone below
// output 0, to a number that no transaction reaches.
func (r *record) refuseZeroedIDs(row *Row) {
	if !r.sawExactID {
		r.sawExactID = row.In%lostDigits(row.In) != 0 || row.Out%lostDigits(row.Out) != 0
	}
	r.refuseZeroedID(fieldChanIn, row.In)
	r.refuseZeroedID(fieldChanOut, row.Out)
}

func (r *record) refuseZeroedID(f field, id htlc.ChannelID) {
	if !looksZeroed(id) || strings.ContainsAny(r.cells[f], "x:X") {
		return
	}
	if !r.sawExactID || uint16(id) > math.MaxUint16-1000 {
		r.fail(f, roundedID(r.cells[f]))
	}
}
