package assess

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// HidePeers takes out what names the node or its peers: aliases, keys, the paths
// of its files, and channel ids, which anyone can look up. Channels get numbers.
func (r *Result) HidePeers(paths []string) {
	numbered := map[htlc.ChannelID]Channel{}
	for i := range r.Channels {
		c := &r.Channels[i].Channel
		numbered[c.id] = Channel{Name: fmt.Sprint("#", i+1)}
		*c = numbered[c.id]
	}
	for i := range r.Attacks {
		r.Attacks[i].Victim = numbered[r.Attacks[i].Victim.id]
	}
	if !r.Source.Synthetic {
		r.Source.Name = "a node"
	}
	ids := regexp.MustCompile(`\b(\d+x\d+x\d+|[0-9a-f]{64,66})\b`)
	for _, sentences := range [][]string{r.Warnings, r.Notes} {
		for i, sentence := range sentences {
			for _, path := range paths {
				sentence = strings.TrimPrefix(sentence, text.Printable(path)+": ")
			}
			sentences[i] = ids.ReplaceAllString(sentence, "(hidden)")
		}
	}
}
