// Package alert decides what to tell the operator, and when: one message as an
// episode of trouble starts, and one as it ends. It does no I/O and reads no clock.
package alert

import (
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/watch/notify"
)

// Settings say how soon to tell.
type Settings struct {
	// Blocks are the distances from a deadline at which to warn, in any order.
	Blocks []htlc.Blocks
	// After is how long an outage must last, and the calm that ends any episode.
	After time.Duration
	// JamAfter is how long a jam must last.
	JamAfter time.Duration
}

// Situation is the node at one moment.
type Situation struct {
	At time.Time
	// LndProblem says why lrcd is not attached, or is empty.
	LndProblem   string
	DatabaseDown bool

	// Current is false while lnd cannot be heard, and the fields below are stale.
	Current bool
	Chain   watch.Chain
	Stuck   []watch.Stuck
	Jammed  []htlc.Channel
	// Enforcing is true when the scheme's refusals are carried out.
	Enforcing bool
}

// Alerts remembers what has been told.
type Alerts struct {
	settings                  Settings
	lnd, database, chain, jam episode
	peers                     map[htlc.NodeID]*peerEpisode
	// firstJammed is the channel by which a jam is named.
	firstJammed htlc.Channel
}

// peerEpisode is the time for which a peer has HTLCs near their deadlines.
type peerEpisode struct {
	// marks has an episode for each of Settings.Blocks, so that a later HTLC can bring
	// the last warning again while the first still stands.
	marks  []episode
	latest watch.Stuck
	// missed is set if an HTLC was still there at its deadline.
	missed bool
}

// New returns alerts that have told nothing yet.
func New(settings Settings) *Alerts {
	settings.Blocks = slices.Sorted(slices.Values(settings.Blocks))
	outage := episode{startAfter: settings.After, endAfter: settings.After}
	return &Alerts{
		settings: settings, lnd: outage, database: outage, chain: outage,
		jam:   episode{startAfter: settings.JamAfter, endAfter: settings.After, unbroken: true},
		peers: map[htlc.NodeID]*peerEpisode{},
	}
}

// Check returns the messages that have become due. Call it every few seconds.
func (a *Alerts) Check(s Situation) (due []notify.Message) {
	follow := func(e *episode, holds bool, start func(Situation) notify.Message, end notify.Message) {
		switch e.observe(s.At, holds) {
		case starts:
			due = append(due, start(s))
		case ends:
			due = append(due, end)
		}
	}
	follow(&a.lnd, s.LndProblem != "", lndLost, lndBack)
	follow(&a.database, s.DatabaseDown, databaseLost, databaseBack)
	if !s.Current {
		// Losing sight of trouble is not its end.
		a.chain.unseen(s.At)
		a.jam.unseen(s.At)
		return due
	}
	follow(&a.chain, s.Chain.Behind(), chainBehind, chainSynced)
	if len(s.Jammed) > 0 && !a.jam.started {
		a.firstJammed = s.Jammed[0]
	}
	follow(&a.jam, len(s.Jammed) > 0, jamStarted, jamEnded(a.firstJammed))
	return append(due, a.checkDeadlines(s)...)
}

func (a *Alerts) checkDeadlines(s Situation) (due []notify.Message) {
	if len(a.settings.Blocks) == 0 {
		return nil
	}
	// lnd is out of sync for a moment at each block, which is just when a warning falls due.
	var doubt string
	if a.chain.started {
		doubt = s.Chain.Warning(htlc.At(s.At))
	}
	stuckNow := map[htlc.NodeID]bool{}
	for _, stuck := range s.Stuck {
		id := stuck.Leg().Peer
		if a.peers[id] == nil {
			a.peers[id] = &peerEpisode{marks: slices.Repeat([]episode{{endAfter: a.settings.After}}, len(a.settings.Blocks))}
		}
		peer, passed := a.peers[id], false
		stuckNow[id], peer.latest = true, stuck
		peer.missed = peer.missed || stuck.BlocksLeft <= 0
		for i, blocks := range a.settings.Blocks {
			passed = peer.marks[i].observe(s.At, stuck.BlocksLeft <= int(blocks)) == starts || passed
		}
		if passed {
			due = append(due, deadlineNear(&stuck, stuck.BlocksLeft <= int(a.settings.Blocks[0]), doubt))
		}
	}
	for id, peer := range a.peers {
		if !stuckNow[id] && peer.calm(s) {
			delete(a.peers, id)
			due = append(due, deadlineOver(peer.latest.Leg(), peer.missed))
		}
	}
	return due
}

// calm notes that the peer has no stuck HTLC, and reports whether its episode is over.
func (p *peerEpisode) calm(s Situation) (over bool) {
	if widest := &p.marks[len(p.marks)-1]; widest.holds && s.Chain.Height >= p.latest.Deadline {
		p.missed = true
	}
	over = true
	for i := range p.marks {
		p.marks[i].observe(s.At, false)
		over = over && !p.marks[i].started
	}
	return over
}
