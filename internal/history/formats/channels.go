package formats

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// ChannelList is what a list says of a node's channels.
type ChannelList struct {
	Channels []htlc.Channel
	// Aliases maps each other id that a channel goes by to its Channel.ID.
	Aliases map[htlc.ChannelID]htlc.ChannelID
	// Balances has the channels for which the list gives them.
	Balances map[htlc.ChannelID]Balance
	// Open has the channels that are not closed.
	Open map[htlc.ChannelID]LeastHTLC
}

// LeastHTLC is the smallest HTLC that a channel takes each way, or zero if unknown.
type LeastHTLC struct{ Outgoing, Incoming htlc.Msat }

// Balance is what could be offered on a channel if every HTLC in flight failed:
// Outgoing by us, Incoming by the peer.
type Balance struct{ Outgoing, Incoming htlc.Msat }

// ReadChannels reads lnd's, Core Lightning's or eclair's lists of open or closed channels,
// of any version and several in a row, or ln-data's table. The path "-" reads stdin.
func ReadChannels(ctx context.Context, path string, stdin io.Reader) (ChannelList, error) {
	in, err := openInput(ctx, path, stdin)
	if err != nil {
		return ChannelList{}, err
	}
	defer in.close()
	list, err := readChannels(in)
	if err != nil {
		return ChannelList{}, in.locate(err)
	}
	return list, nil
}

var errNoChannelList = errors.New("this is no list of channels: give what lncli listchannels, Core Lightning's listpeerchannels or eclair-cli channels prints, " +
	"or ln-data's table with short_channel_id, capacity and max_accepted_htlcs")

func readChannels(in *input) (list ChannelList, err error) {
	content, _, err := in.content()
	if err != nil {
		return list, err
	}
	text, head, err := openText(content)
	if err != nil {
		return list, err
	}
	next, err := openChannels(text, head)
	if err != nil {
		return list, err
	}
	list.Aliases = map[htlc.ChannelID]htlc.ChannelID{}
	list.Open = map[htlc.ChannelID]LeastHTLC{}
	seen := map[htlc.ChannelID]bool{}
	for count := 1; ; count++ {
		var entry channelEntry
		switch err := next(&entry); {
		case errors.Is(err, io.EOF):
			return list, nil
		case err != nil:
			return list, err
		case count > MaxChannels:
			return list, fmt.Errorf("it lists more than %d channels", MaxChannels)
		}
		entry.Outgoing, entry.Incoming = entry.local.limit(entry.Capacity), entry.remote.limit(entry.Capacity)
		// A channel that closed before it confirmed has the id 0.
		if entry.ID == 0 || seen[entry.ID] {
			continue
		}
		seen[entry.ID] = true
		list.Channels = append(list.Channels, entry.Channel)
		if !entry.isClosed && !entry.isClosing {
			list.Open[entry.ID] = LeastHTLC{htlc.Msat(entry.local.leastHTLC), htlc.Msat(entry.remote.leastHTLC)}
		}
		if balance, known := entry.balance(); known {
			if list.Balances == nil {
				list.Balances = map[htlc.ChannelID]Balance{}
			}
			list.Balances[entry.ID] = balance
		}
		for _, alias := range entry.aliases {
			if alias != 0 && alias != entry.ID {
				list.Aliases[alias] = entry.ID
			}
		}
		if len(list.Aliases) > maxAliases {
			return list, fmt.Errorf("it lists more than %d aliases", maxAliases)
		}
	}
}

const maxAliases = 10 * MaxChannels

var capacitiesLayout = &layout{
	format:  FormatLnData,
	columns: []column{{"short_channel_id", fieldChanIn}, {"capacity", fieldCapacity}, {"max_accepted_htlcs", fieldSlots}},
}

// openChannels returns a function that reads the next channel, or returns io.EOF.
func openChannels(text *bufio.Reader, head []byte) (next func(*channelEntry) error, err error) {
	table, r := &csvTable{text: text, layouts: []*layout{capacitiesLayout}}, &record{}
	if !isJSON(head) {
		err = table.start(head, r)
	}
	if r.layout == capacitiesLayout {
		return func(e *channelEntry) error { return e.readRow(table, r) }, err
	}
	records := findJSON(text, head, "channels", "closedchannels", "forwardingevents", "forwards")
	if records == nil || r.layout != nil {
		return nil, errNoChannelList
	}
	return func(e *channelEntry) error {
		err := records.advance()
		switch {
		case records.listName != "" && !strings.HasSuffix(records.listName, "channels"):
			return errNoChannelList
		case records.listName == "" && errors.Is(err, errLongRecord):
			return errNoChannelList
		case err != nil:
			return err
		}
		return e.read(records)
	}, nil
}

func (e *channelEntry) readRow(table *csvTable, r *record) error {
	if err := table.next(r); err != nil {
		return err
	}
	if note, decoration := table.classify(); note || decoration {
		return nil
	}
	e.ID, e.Capacity = r.channel(fieldChanIn), r.wholeSatoshis(fieldCapacity)
	r.sawExactID = r.sawExactID || e.ID%lostDigits(e.ID) != 0
	r.refuseZeroedID(fieldChanIn, e.ID)
	if r.has(fieldSlots) {
		// It is lnd's local constraint, which bounds only what we offer.
		e.local.slots = r.whole(fieldSlots)
	}
	return r.err
}

// channelEntry is one channel of the list while it is being read.
type channelEntry struct {
	htlc.Channel
	aliases []htlc.ChannelID
	hasID   bool
	// local is the side on which we offer HTLCs, remote that on which the peer does.
	local, remote channelSide
	// closedWith is what we got back from a closed channel.
	closedWith htlc.Msat
	isClosed   bool
	isClosing  bool
	// ours is all of our side, where Core Lightning gives it.
	ours *htlc.Msat
	// isCoreLightning is true of a channel that may have no short id yet, and isUsable if it forwards.
	isCoreLightning, isUsable bool
}

type channelSide struct {
	slots, liquidity, leastHTLC uint64
	// lnd leaves what is pending out of the balance.
	balance, pending, reserve htlc.Msat
}

func (s *channelSide) limit(capacity htlc.Msat) htlc.Load {
	return htlc.ClampLimit(uint32(min(s.slots, htlc.MaxSlots)), htlc.Msat(s.liquidity), capacity)
}

// setReserve takes the larger of the two places in which lnd gives it.
func (s *channelSide) setReserve(text string) error {
	reserve, err := parseSatoshis(text)
	s.reserve = max(s.reserve, reserve)
	return err
}

func (s *channelSide) spendable() htlc.Msat {
	return s.balance + s.pending - min(s.balance+s.pending, s.reserve)
}

func (e *channelEntry) balance() (balance Balance, known bool) {
	if e.isClosed {
		ours := min(e.closedWith, e.Capacity)
		return Balance{ours, e.Capacity - ours}, e.Capacity > 0
	}
	if e.ours != nil {
		e.local.balance, e.remote.balance = *e.ours, e.Capacity-min(*e.ours, e.Capacity)
	}
	balance = Balance{e.local.spendable(), e.remote.spendable()}
	return balance, balance != Balance{}
}

func (e *channelEntry) read(records *jsonRecords) error {
	if isEclairChannel(records.record) {
		if err := e.readEclair(records.record); err != nil {
			return &Error{Row: records.row, Cause: err}
		}
		return nil
	}
	for _, m := range records.members {
		values, isList := m.value.([]any)
		if !isList {
			values = []any{m.value}
		}
		for _, value := range values {
			if err := e.set(member{fold(m.name), value}); err != nil {
				return &Error{Row: records.row, Column: m.name, Cause: err}
			}
		}
	}
	if !e.hasID && e.isCoreLightning {
		// A zero-conf channel forwards under its alias until it confirms.
		if e.isUsable && len(e.aliases) > 0 {
			e.ID = e.aliases[0]
		}
		return nil
	}
	if !e.hasID && records.listName == "" {
		return errNoChannelList
	}
	if !e.hasID {
		return &Error{Row: records.row, Column: "scid", Cause: errors.New("the channel has no short id: give the JSON that lncli listchannels prints")}
	}
	return nil
}

const (
	// longChannelID is the length of BOLT 2's id, which is chan_id from lncli 0.19.
	longChannelID = 64
	// aliasError begins the sentence that lnd puts in place of an unknown alias.
	aliasError = "unable to lookup peer alias"
)

func parseSatoshis(text string) (htlc.Msat, error) {
	satoshis, err := numberStyle{}.whole(text)
	if satoshis > uint64(htlc.MaxMsat/msatPerSat) {
		return 0, fmt.Errorf("%d satoshis are more than there can be", satoshis)
	}
	return htlc.Msat(satoshis) * msatPerSat, err
}

// addPending gives an HTLC in flight back to the side that offered it.
func (e *channelEntry) addPending(pending map[string]any) (err error) {
	side, amount := &e.local, htlc.Msat(0)
	for _, m := range membersOf(nil, "", pending, 0) {
		switch {
		case fold(m.name) == "incoming" && isOneOf(m.text(), "true"):
			side = &e.remote
		case fold(m.name) == "amount" && m.text() != "":
			amount, err = parseSatoshis(m.text())
		}
	}
	side.pending = min(side.pending+amount, htlc.MaxMsat)
	return err
}

func (e *channelEntry) set(m member) (err error) {
	if pending, isObject := m.value.(map[string]any); isObject && m.name == "pendinghtlcs" {
		return e.addPending(pending)
	}
	name, value := m.name, m.text()
	if value == "" {
		return nil
	}
	var numbers numberStyle
	switch name {
	case "scid", "scidstr", "chanid", "shortchannelid":
		if len(value) != longChannelID && (name == "scid" || !e.hasID) {
			e.ID, err = numbers.channel(value)
			e.hasID = true
		}
	// peer_scid_alias is left out: it is the peer's name, and may equal one of ours.
	case "aliasscids", "zeroconfconfirmedscid", "aliaslocal":
		var alias htlc.ChannelID
		alias, err = numbers.channel(value)
		e.aliases = append(e.aliases, alias)
	case "remotepubkey":
		e.Peer, err = htlc.ParseNodeID(value)
	case "peeralias":
		if !strings.HasPrefix(value, aliasError) {
			e.Alias = text.Printable(fmt.Sprintf("%.*s", maxNodeName, value))
		}
	case "capacity":
		e.Capacity, err = parseSatoshis(value)
	case "localbalance":
		e.local.balance, err = parseSatoshis(value)
	case "remotebalance":
		e.remote.balance, err = parseSatoshis(value)
	case "localconstraintschanreservesat", "localchanreservesat":
		err = e.local.setReserve(value)
	case "remoteconstraintschanreservesat", "remotechanreservesat":
		err = e.remote.setReserve(value)
	case "settledbalance", "timelockedbalance":
		var part htlc.Msat
		part, err = parseSatoshis(value)
		e.closedWith, e.isClosed = min(e.closedWith+part, htlc.MaxMsat), true
	case "initiator":
		e.PeerInitiated = isOneOf(value, "false")
	case "openinitiator":
		e.PeerInitiated = isOneOf(value, "INITIATOR_REMOTE")
	case "localconstraintsmaxacceptedhtlcs":
		e.local.slots, err = numbers.whole(value)
	case "localconstraintsmaxpendingamtmsat":
		e.local.liquidity, err = numbers.whole(value)
	case "localconstraintsminhtlcmsat":
		e.local.leastHTLC, err = numbers.whole(value)
	case "remoteconstraintsminhtlcmsat":
		e.remote.leastHTLC, err = numbers.whole(value)
	case "remoteconstraintsmaxacceptedhtlcs":
		e.remote.slots, err = numbers.whole(value)
	case "remoteconstraintsmaxpendingamtmsat":
		e.remote.liquidity, err = numbers.whole(value)
	default:
		err = e.setCoreLightning(name, value)
	}
	return err
}

func (e *channelEntry) setCoreLightning(name, value string) (err error) {
	// Before version 23 every amount had its unit.
	number := func() (whole uint64) {
		whole, err = numberStyle{}.whole(strings.TrimSuffix(value, "msat"))
		return whole
	}
	amount := func() htlc.Msat { return min(htlc.Msat(number()), htlc.MaxMsat) }
	// "No limit" is the largest integer, which a tool such as jq rounds up past it.
	limit := func() uint64 {
		if len(strings.TrimSuffix(value, "msat")) >= len("18446744073709551615") {
			return math.MaxUint64
		}
		return number()
	}
	switch name {
	case "peerid":
		e.isCoreLightning = true
		e.Peer, err = htlc.ParseNodeID(value)
	case "state":
		e.isUsable = isOneOf(value, "CHANNELD_NORMAL")
		e.isClosing = isOneOf(value, "CHANNELD_SHUTTING_DOWN", "CLOSINGD_SIGEXCHANGE", "CLOSINGD_COMPLETE", "AWAITING_UNILATERAL", "FUNDING_SPEND_SEEN", "ONCHAIN")
	case "minimumhtlcoutmsat":
		e.local.leastHTLC = number()
	case "minimumhtlcinmsat":
		e.remote.leastHTLC = number()
	case "opener":
		e.PeerInitiated = isOneOf(value, "remote")
	case "totalmsat", "amountmsat":
		e.Capacity = amount()
	case "tousmsat", "ouramountmsat":
		e.ours = new(amount())
	case "finaltousmsat":
		// One that closed before version 23.05 may have no peer_id.
		e.closedWith, e.isClosed, e.isCoreLightning = amount(), true, true
	case "ourreservemsat":
		e.local.reserve = amount()
	case "theirreservemsat":
		e.remote.reserve = amount()
	case "maxacceptedhtlcs":
		// It offers no more HTLCs than it accepts, and does not list the peer's limit.
		e.remote.slots = number()
		e.local.slots = e.remote.slots
	case "theirmaxhtlcvalueinflightmsat":
		e.local.liquidity = limit()
	case "ourmaxhtlcvalueinflightmsat", "maxtotalhtlcinmsat":
		e.remote.liquidity = limit()
	}
	return err
}
