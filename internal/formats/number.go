package formats

import (
	"fmt"
	"math/bits"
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

func isDigit(b byte) bool { return b-'0' <= 9 }

// shiftIn appends a digit to a number.
func shiftIn(value uint64, digit byte) (result uint64, fits bool) {
	high, low := bits.Mul64(value, 10)
	result, carry := bits.Add64(low, uint64(digit-'0'), 0)
	return result, high == 0 && carry == 0
}

// numberStyle settles what the mark in 1,234 or 1.234 means.
type numberStyle struct {
	// decimalComma is true for a file with semicolons between its cells.
	decimalComma bool
}

// decimal is a number as it was written, with nothing lost to a float.
type decimal struct {
	digits [48]byte
	count  int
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
	if !ok || len(cell) > len(d.digits) || !d.addGroups(cell[:point]) {
		return d, false
	}
	if d.hasPoint = point < len(cell); d.hasPoint {
		for _, b := range []byte(cell[point+1:]) {
			if !isDigit(b) {
				return d, false
			}
			d.digits[d.count] = b
			d.count++
			d.exponent--
		}
	}
	return d, d.count > 0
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

// addGroups takes digits that are either unmarked or marked every three.
func (d *decimal) addGroups(text string) bool {
	var mark rune
	run := 0
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch r {
		case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
			d.digits[d.count] = text[0]
			d.count++
			run++
		case ',', '.', ' ', '\u00a0', '\u202f', '\u2009', '\'', '’':
			if run == 0 || run > 3 || mark != 0 && (r != mark || run != 3) {
				return false
			}
			mark, run = r, 0
		default:
			return false
		}
		text = text[size:]
	}
	return mark == 0 || run == 3
}

// value is the number times 10^scale, without what is left after the point.
func (d *decimal) value(scale int) (value uint64, exact, fits bool) {
	length := d.count + d.exponent + scale
	exact, fits = true, true
	for i := 0; i < max(length, d.count) && fits; i++ {
		switch {
		case i >= length:
			exact = exact && d.digits[i] == '0'
		case i >= d.count:
			value, fits = shiftIn(value, '0')
		default:
			value, fits = shiftIn(value, d.digits[i])
		}
	}
	return value, exact, fits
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
