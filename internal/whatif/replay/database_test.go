package replay

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// record stores what a daemon would have: live is given the node's secret.
func record(t *testing.T, location storage.Location, node htlc.NodeID, channels []htlc.Channel, live func(manager.Secret) []htlc.Forward) {
	t.Helper()
	store, err := storage.Open(t.Context(), location)
	require.NoError(t, err)
	defer store.Close()
	writer, err := store.Lock(t.Context(), node)
	require.NoError(t, err)
	defer writer.Close()
	secret, err := store.Secret(t.Context(), node)
	require.NoError(t, err)
	require.NoError(t, writer.SaveChannels(t.Context(), channels))
	require.NoError(t, writer.Append(t.Context(), live(secret)))
}

func database(t *testing.T, location storage.Location) *Source {
	t.Helper()
	source, err := OpenDatabase(t.Context(), location)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, source.Close()) })
	return source
}

// Under accountability, which pair is refused depends on the slots that the secret draws.
func TestADatabaseGivesTheDaemonsDecisions(t *testing.T) {
	options := DefaultOptions()
	options.Params.Scheme = manager.Accountability
	channels := make([]htlc.Channel, 8)
	for i := range channels {
		channels[i] = Assumptions{Slots: 40, Capacity: 1e12}.channel(chanA + htlc.ChannelID(i))
	}
	var want []htlc.Decision
	location := storage.Location{DataDir: t.TempDir()}
	record(t, location, peerA, channels, func(secret manager.Secret) (all []htlc.Forward) {
		e, err := options.newEngine(secret)
		require.NoError(t, err)
		for _, c := range channels {
			e.SetChannel(c)
		}
		random := rand.New(rand.NewPCG(1, 2))
		const hold = 25
		for i := range 400 {
			if i >= hold && !all[i-hold].Verdict.Refused() {
				old := &all[i-hold]
				require.NoError(t, e.Resolve(htlc.Resolved{Key: old.Key, ResolvedAt: old.ResolvedAt, Settled: old.Settled}))
			}
			f := payment(i, i+hold).Forward
			f.Index, f.Out, f.Settled = htlc.Index(i), channels[1+random.IntN(7)].ID, random.IntN(2) == 0
			want = append(want, e.Decide(&f, e.Screen(&f, nil)))
			if f.Verdict.Refused() {
				f.ResolvedAt, f.Settled = f.AddedAt, false
			}
			all = append(all, f)
		}
		return all
	})

	source := database(t, location)
	o := observe(t, source, options)
	require.Equal(t, want, o.decisions)
	require.Positive(t, o.Refused)
	require.Contains(t, strings.Join(o.Warnings, " "), "lrcd really refused")
	require.True(t, o.Understated, "what the daemon refused paid no fee that could count as lost")

	source.stored[peerA.String()] = storedNode{channels: channels}
	require.NotEqual(t, want, observe(t, source, options).decisions, "the secret must matter to this test")
}

func TestADatabaseOfManyNodes(t *testing.T) {
	numbered := func(rows ...formats.Row) func(manager.Secret) []htlc.Forward {
		return func(manager.Secret) (all []htlc.Forward) {
			for i, row := range rows {
				row.Index = htlc.Index(i)
				all = append(all, row.Forward)
			}
			return all
		}
	}
	unresolved := func(r *formats.Row) { r.ResolvedAt, r.Settled = 0, false }
	unknown := func(r *formats.Row) {
		r.Out, r.Settled, r.Verdict = chanC, false, htlc.Verdict{Outcome: htlc.OutcomeForward, Reason: htlc.ReasonUnknownChannel}
	}
	location := storage.Location{DataDir: t.TempDir()}
	record(t, location, peerA, nil, numbered(payment(100, 0, unresolved), payment(104, 105), payment(105, 106), payment(107, 107, unknown)))
	record(t, location, htlc.NodeID{3}, nil, numbered(payment(0, 9), payment(0, 12, noAddTime)))

	o := observe(t, database(t, location), oneSlot())
	require.Equal(t, []string{room, full, room, room, full}, o.reasons())
	require.Len(t, o.Nodes, 2)
	require.EqualValues(t, 1, o.Skipped)
	require.False(t, slices.ContainsFunc(o.Nodes[0].Channels, func(c *Channel) bool { return c.ID == chanC }))
	require.Contains(t, o.Assumed, Assumed{1, "rows with no end", "failed after 5s", "--assume-hold"})
}
