package formats

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// parseDigits reads a plain integer, which nearly every cell is.
func parseDigits(cell string) (uint64, bool) {
	if cell == "" {
		return 0, false
	}
	value, err := strconv.ParseUint(cell, 10, 64)
	return value, err == nil
}

// numberStyle settles what the mark in 1,234 or 1.234 means.
type numberStyle struct {
	// decimalComma is true for a file with semicolons between its cells.
	decimalComma bool
}

const longestNumber = 48

// decimal is a number as it was written, with nothing lost to a float.
type decimal struct {
	digits string
	// exponent is the power of ten of the last digit.
	exponent             int
	hasPoint, scientific bool
}

// parse reads a number that is not negative, with thousands marks, a decimal
// mark or an exponent. It fails on what is ambiguous.
func (s numberStyle) parse(cell string, whole bool) (d decimal, ok bool) {
	if at := strings.IndexAny(cell, "eE"); at >= 0 {
		exponent, err := strconv.ParseInt(cell[at+1:], 10, 8)
		if err != nil {
			return d, false
		}
		cell, d.exponent, d.scientific = cell[:at], int(exponent), true
	}
	point, ok := s.findPoint(cell, whole, d.scientific)
	if !ok || len(cell) > longestNumber {
		return d, false
	}
	d.digits, ok = ungroup(cell[:point])
	if d.hasPoint = point < len(cell); d.hasPoint {
		d.digits, d.exponent = d.digits+cell[point+1:], d.exponent-len(cell[point+1:])
	}
	return d, ok && d.digits != "" && strings.Trim(d.digits, "0123456789") == ""
}

// findPoint is the place of the decimal mark, or the length if there is none.
func (s numberStyle) findPoint(cell string, whole, scientific bool) (point int, ok bool) {
	point = strings.LastIndexAny(cell, ".,")
	if point < 0 || strings.IndexByte(cell, cell[point]) < point {
		return len(cell), true
	}
	mayBeGroup := !scientific && len(cell)-point == 4 && point >= 1 && point <= 3 && cell[0] != '0'
	isLocalPoint := (cell[point] == ',') == s.decimalComma
	switch {
	case !mayBeGroup || isLocalPoint:
		return point, true
	case whole:
		return len(cell), true
	}
	// Programs write a decimal point whatever stands between the cells.
	return point, cell[point] == '.'
}

// ungroup drops thousands marks, which must be alike and stand every three digits.
func ungroup(text string) (digits string, ok bool) {
	at := strings.IndexAny(text, ",. \u00a0\u202f\u2009'’")
	if at < 0 {
		return text, true
	}
	_, size := utf8.DecodeRuneInString(text[at:])
	groups := strings.Split(text, text[at:at+size])
	uneven := slices.ContainsFunc(groups[1:], func(group string) bool { return len(group) != 3 })
	return strings.Join(groups, ""), at >= 1 && at <= 3 && !uneven
}

// value is the number times 10^scale, without what is left after the point.
func (d *decimal) value(scale int) (value uint64, exact, fits bool) {
	shift := d.exponent + scale
	digits := d.digits + strings.Repeat("0", max(0, shift))
	point := max(0, len(d.digits)+shift)
	value, fits = parseDigits("0" + digits[:point])
	return value, strings.Trim(digits[point:], "0") == "", fits
}

// sheetWidth is the number from which a spreadsheet shortens what it shows.
const sheetWidth = 1e11

func roundedNumber(cell string) error {
	return fmt.Errorf("%.80q has been rounded, as spreadsheets do: use the original file, or keep the column as text", cell)
}

func (s numberStyle) whole(cell string) (uint64, error) {
	number, ok := s.parse(cell, true)
	value, exact, fits := number.value(0)
	switch {
	case !ok || !exact:
		return 0, fmt.Errorf("%.80q is not a whole number of 0 or more: write plain digits", cell)
	case !fits:
		return 0, fmt.Errorf("%.80q is too large", cell)
	case number.exponent > 0 && value >= sheetWidth:
		return 0, roundedNumber(cell)
	}
	return value, nil
}

// scaled reads a number that may have a fraction, times 10^scale.
func (s numberStyle) scaled(cell string, scale int) (uint64, error) {
	number, ok := s.parse(cell, false)
	value, _, fits := number.value(scale)
	if !ok || !fits {
		return 0, fmt.Errorf("%.80q is not a clear number of 0 or more: write it as 1234.5", cell)
	}
	return value, nil
}
