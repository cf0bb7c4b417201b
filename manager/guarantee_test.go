package manager_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

// siege makes arbitrary offers across one side of the victim, and keeps its own
// count of what was held. Its figures are those of the guarantee in docs/schemes.md.
type siege struct {
	town
	random   *rand.Rand
	incoming bool
	peers    []htlc.ChannelID
	// Balances stay between lowest and highest.
	balance, lowest, highest htlc.Msat
	pending                  []besieger
	// msatDays is all that has been held, and grades the best that each peer has had.
	msatDays float64
	grades   map[htlc.ChannelID]float64
}

type besieger struct {
	htlc.Proposed
	endsAt htlc.Timestamp
}

func newSiege(t *testing.T, seed uint64, paying bool) *siege {
	random := rand.New(rand.NewPCG(seed, 1))
	s := &siege{
		town: newTown(t, []int{20, 30, 483}[seed%3]), random: random, incoming: seed%2 == 1,
		highest: htlc.Msat((0.35 + 0.65*random.Float64()) * float64(capacity)), grades: map[htlc.ChannelID]float64{},
	}
	s.lowest = s.highest / htlc.Msat(1+random.IntN(2)*random.IntN(20))
	s.earned(customer, victim, 1e6*sat)
	s.earned(victim, customer, 1e6*sat)
	for id := range htlc.ChannelID(1 + random.IntN(17)) {
		s.peers = append(s.peers, id+1)
		if paying && random.IntN(3) > 0 {
			s.earned(id+1, id+1, htlc.Msat(s.between(1, 1e9)*s.between(1, 1e3)))
		}
	}
	s.widenPeers()
	s.moveBalance()
	return s
}

// widenPeers keeps the attacker's own channels from being what limits it.
func (s *siege) widenPeers() {
	wide := htlc.Load{Slots: htlc.MaxSlots, Liquidity: 1000 * capacity}
	for _, id := range s.peers {
		s.SetChannel(htlc.Channel{ID: id, Capacity: wide.Liquidity, Incoming: wide, Outgoing: wide})
		s.SetBalance(id, wide.Liquidity/2, wide.Liquidity/2)
	}
}

// between draws evenly on a log scale.
func (s *siege) between(low, high float64) float64 {
	return low * math.Pow(high/low, s.random.Float64())
}

func (s *siege) held() htlc.Msat {
	var sum htlc.Msat
	for _, b := range s.pending {
		sum += b.AmountOut
	}
	return sum
}

func (s *siege) moveBalance() {
	s.balance = max(s.held(), htlc.Msat(s.between(float64(s.lowest), float64(s.highest))))
	if s.incoming {
		s.SetBalance(victim, capacity-s.balance, s.balance)
	} else {
		s.SetBalance(victim, s.balance, capacity-s.balance)
	}
}

// offer reports whether lnd and the scheme both took the HTLC.
func (s *siege) offer(amount htlc.Msat) bool {
	peer := s.peers[s.random.IntN(len(s.peers))]
	p := s.sized(peer, victim, amount, htlc.Blocks(s.between(1, 2016)))
	if p.AmountIn = amount; s.incoming {
		p.In, p.Out = victim, peer
	}
	s.grades[peer] = max(s.grades[peer], min(1, float64(s.state(peer).Reputation/s.state(victim).Threshold)))
	if len(s.pending) == s.slots || s.held()+amount > s.balance || s.send(p).Refused() {
		return false
	}
	hold := time.Duration(p.ExpiryOut) * 10 * time.Minute
	if s.random.IntN(4) == 0 {
		hold = time.Duration(s.between(1, float64(hold)))
	}
	s.pending = append(s.pending, besieger{p, s.now.Add(hold)})
	s.msatDays += float64(amount) * float64(hold) / float64(day)
	return true
}

func (s *siege) pass(d time.Duration) {
	s.wait(d)
	s.pending = slices.DeleteFunc(s.pending, func(b besieger) bool {
		if b.endsAt <= s.now {
			_, err := s.ResolveHTLC(htlc.Resolved{Key: b.Key, ResolvedAt: b.endsAt})
			require.NoError(s.t, err)
		}
		return b.endsAt <= s.now
	})
}

func (s *siege) restart() {
	fresh := emptyTown(s.t, s.slots, 50)
	fresh.Merge(s.Scores())
	s.Manager = fresh.Manager
	s.widenPeers()
	s.moveBalance()
	for _, b := range s.pending {
		require.NoError(s.t, s.Track(b.Proposed, htlc.BucketGeneral, htlc.SignalAbsent))
	}
}

// run calls admitted after each HTLC that is let in, with the balance-days granted
// so far and the days in which they are held.
func (s *siege) run(admitted func(days, balanceDays float64)) {
	start, end := s.now, s.now
	for range 300 {
		for range 8 {
			if s.offer(htlc.Msat(s.between(float64(s.balance)/s.between(2, 1e6), float64(s.balance)))) {
				end = max(end, s.pending[len(s.pending)-1].endsAt)
				admitted(float64(end.Since(start))/float64(day), s.msatDays/float64(s.highest))
			}
		}
		s.pass(time.Duration(s.between(float64(time.Minute), float64(2*day))))
		if s.random.IntN(30) == 0 {
			s.restart()
		} else if s.random.IntN(3) == 0 {
			s.moveBalance()
		}
	}
}

const sieges = 60

func TestGuaranteeAgainstStrangers(t *testing.T) {
	closest := 0.0
	for seed := range uint64(sieges) {
		s := newSiege(t, seed, false)
		s.run(func(days, held float64) {
			require.LessOrEqual(t, s.held(), s.balance/10*9+9, seed)
			bound := 1.75 * (1 + days/180)
			require.LessOrEqual(t, held, bound, seed)
			closest = max(closest, held/bound)
		})
	}
	require.Greater(t, closest, 0.9, "the offers are too weak to test the bound")
}

func TestGuaranteeAgainstPayingPeers(t *testing.T) {
	closest := 0.0
	for seed := range uint64(sieges) {
		s := newSiege(t, seed, true)
		s.run(func(days, held float64) {
			grades := 0.0
			for _, grade := range s.grades {
				grades += grade
			}
			bound := (2.75+3.75*grades)*(1+days/180) + 0.05*grades*days
			require.LessOrEqual(t, held, bound, seed)
			if grades >= 1 {
				closest = max(closest, held/bound)
			}
		})
	}
	require.Greater(t, closest, 0.8, "the offers are too weak to test the bound")
}

func TestGuaranteeOfSlots(t *testing.T) {
	filled := 0
	for seed := range uint64(sieges) {
		s := newSiege(t, seed, true)
		for _, peer := range s.peers {
			s.earned(peer, peer, 1e7*sat)
		}
		for amount := 1.0; amount < float64(capacity) && len(s.pending) < s.slots; {
			if !s.offer(htlc.Msat(amount)) {
				amount *= s.between(1, 1.05)
			} else if s.random.IntN(20) == 0 {
				s.pass(time.Hour)
				amount = max(1, amount/s.between(1, 10))
			}
		}
		if len(s.pending) == s.slots {
			filled++
			require.GreaterOrEqual(t, s.held(), capacity*12/100, seed)
		}
	}
	require.Greater(t, filled, sieges/4, "the offers are too weak to test the bound")
}
