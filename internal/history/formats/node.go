package formats

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// maxNodeName leaves room for a public key, and for any alias.
const maxNodeName = 200

var brokenKey = regexp.MustCompile(`^(0[23][[:xdigit:]]{8,}|[23][.,]\d+[eE]\+64)$`)

// node returns one shared string for all the rows of a node.
func (r *record) node() string {
	f := fieldNode
	if len(r.cells[f]) == 0 {
		f = fieldNodeAlias
	}
	cell := r.cells[f]
	if len(cell) == 0 || r.err != nil {
		return ""
	}
	if name, ok := r.nodes[cell]; ok {
		return name
	}
	if len(cell) > maxNodeName {
		r.fail(f, fmt.Errorf("a node's name may have at most %d bytes", maxNodeName))
	}
	if brokenKey.MatchString(cell) && len(cell) != hex.EncodedLen(len(htlc.NodeID{})) && f == fieldNode {
		r.fail(f, fmt.Errorf("%.80q is a public key that was cut short or rounded: write its 66 hex digits", cell))
	}
	if len(r.nodes) == MaxNodes {
		r.fail(f, fmt.Errorf("the file has more than %d nodes: split it", MaxNodes))
	}
	if r.err != nil {
		return ""
	}
	if r.nodes == nil {
		r.nodes, r.nodeAliases = map[string]string{}, map[string]string{}
	}
	name := text.Printable(text.ValidUTF8([]byte(cell)))
	if id, err := htlc.ParseNodeID(name); err == nil {
		name = id.String()
	}
	r.nodes[strings.Clone(cell)] = name
	if alias := r.cells[fieldNodeAlias]; f == fieldNode && len(alias) > 0 && len(alias) <= maxNodeName {
		r.nodeAliases[name] = text.Printable(text.ValidUTF8([]byte(alias)))
	}
	return name
}
