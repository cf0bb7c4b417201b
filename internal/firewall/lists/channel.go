package lists

import "github.com/lrcd/lrcd/htlc"

const (
	// lnd numbers its aliases from the first of these blocks up to the second.
	firstAliasBlock, endAliasBlock = 16_000_000, 16_250_000
	// These are well above what a block and a funding transaction hold.
	mostTransactions, mostOutputs = 50_000, 10_000
)

func isAlias(id htlc.ChannelID) bool { return id>>40 >= firstAliasBlock && id>>40 < endAliasBlock }

// CanExist reports whether the id is one of lnd's aliases, or a place in the chain
// that could fund a channel. The first block and a block's first transaction cannot.
func CanExist(id htlc.ChannelID) bool {
	block, transaction, output := id>>40, id>>16&0xffffff, id&0xffff
	return isAlias(id) || block > 0 && transaction > 0 && transaction < mostTransactions && output < mostOutputs
}

// ParseChannel reads the id in a rule. electronwall prints an alias negated,
// through a signed overflow, and users copy that from its log into their lists.
func ParseChannel(text string) (htlc.ChannelID, error) {
	id, err := htlc.ParseChannelID(text)
	if !CanExist(id) && isAlias(-id) && (-id)>>16&0xffffff < mostTransactions {
		id = -id
	}
	return id, err
}
