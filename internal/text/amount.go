package text

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
)

const msatPerSat = 1000

var (
	amountPattern = regexp.MustCompile(`^(\d+(\.\d{1,11})?) *(?:(msat|sat|btc)s?)?$`)
	msatPerUnit   = map[string]int64{"msat": 1, "sat": msatPerSat, "": msatPerSat, "btc": 1e11}
)

// ErrAmountTooLarge is wrapped by ParseAmount.
var ErrAmountTooLarge = errors.New("is more than all bitcoin")

// ParseAmount reads 50000, 50000sat, 1500msat or 0.05btc. A bare number is in
// satoshis, as in lncli.
func ParseAmount(text string) (htlc.Msat, error) {
	match := amountPattern.FindStringSubmatch(strings.ReplaceAll(strings.ToLower(text), "_", ""))
	// 1.000 sat is a thousand in half of the world, so only BTC takes a point.
	if match == nil || match[2] != "" && match[3] != "btc" {
		return 0, fmt.Errorf("%.80q is not an amount: write whole satoshis like 50000, or 1500msat", text)
	}
	// big is slow on a very long number, so ParseUint sees the whole part first.
	whole, err := strconv.ParseUint(strings.TrimSuffix(match[1], match[2]), 10, 64)
	amount, _ := new(big.Rat).SetString(strconv.FormatUint(whole, 10) + match[2])
	msat := amount.Mul(amount, big.NewRat(msatPerUnit[match[3]], 1)).Num()
	if err != nil || !msat.IsUint64() || htlc.Msat(msat.Uint64()) > htlc.MaxMsat {
		return 0, fmt.Errorf("%.80q %w: write a smaller amount", text, ErrAmountTooLarge)
	}
	return htlc.Msat(msat.Uint64()), nil
}

// FormatAmount prints an amount exactly, with its unit, for ParseAmount to read back.
func FormatAmount(amount htlc.Msat) string {
	if amount%msatPerSat == 0 {
		return fmt.Sprintf("%d sat", amount/msatPerSat)
	}
	return fmt.Sprintf("%d msat", amount)
}

// Sats prints millisatoshis as satoshis, with a fraction only below 1000.
func Sats[T htlc.Msat | htlc.Score](msat T) string {
	value := math.Round(float64(msat)) / msatPerSat
	if math.Abs(value) >= 1000 {
		value = math.Round(value)
	}
	if value == 0 {
		return "0" // and not -0
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// GroupedSats is Sats for reports: commas between the thousands, and a fraction only below 100.
func GroupedSats[T htlc.Msat | htlc.Score](msat T) string {
	if value := float64(msat) / msatPerSat; math.Abs(value) >= 100 {
		return groupThousands(strconv.FormatFloat(value, 'f', 0, 64))
	}
	return Sats(msat)
}
