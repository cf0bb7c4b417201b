package formats

import (
	"fmt"
	"strconv"
)

// paging is what a reply says of the longer list that it may be a page of.
type paging struct {
	// total is the most records that any page says there are.
	total int64
	// rows counts those of the latest page.
	rows int64
	// firstIndex is the lowest of Core Lightning's numbers, which count from 1.
	firstIndex int64
}

// learn takes a value from outside the list, or from a record.
func (p *paging) learn(m member) {
	switch m.name {
	case "last_offset_index", "lastOffsetIndex", "count":
		number, _ := strconv.ParseInt(m.text(), 10, 64)
		p.total = max(p.total, number)
	case "created_index":
		if number, _ := strconv.ParseInt(m.text(), 10, 64); p.firstIndex == 0 || number < p.firstIndex {
			p.firstIndex = number
		}
	}
}

// defaultPage is how many forwards lncli and LNDg give unless asked for more.
const defaultPage = 100

var forAllPages = map[Format]string{
	FormatLnd:           "run lncli fwdinghistory --start_time 1 --max_events 10000000",
	FormatLNDg:          "name its db.sqlite3",
	FormatCoreLightning: "run listforwards without start and limit",
	FormatEclair:        "run audit with --from=0, and without --count and --skip",
}

// warning is empty unless the given number of records may be only a part of the reply.
func (p *paging) warning(format Format, records int64) (warning string) {
	advice, isPaged := forAllPages[format]
	switch {
	case !isPaged:
		return ""
	case p.total > records:
		warning = fmt.Sprintf("The history is only part of a longer reply: it has %d of at least %d forwards.", records, p.total)
	case p.firstIndex > 1:
		warning = fmt.Sprintf("The history begins at forward %d: it is part of a longer reply, unless the earlier ones were deleted.", p.firstIndex)
	case format == FormatLnd && records == 0:
		warning = "By default lncli gives only the last day."
	case format == FormatLNDg && p.total == records:
		return ""
	case p.rows == defaultPage, p.rows > 0 && p.rows%(5*defaultPage) == 0:
		warning = fmt.Sprintf("The reply ends after exactly %d forwards, so it may be one page of a longer one.", p.rows)
	default:
		return ""
	}
	return warning + " For all, " + advice + "."
}
