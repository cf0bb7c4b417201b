package limits

import "github.com/lrcd/lrcd/htlc"

// Part is one key of the limits, taken out of them to be priced by itself.
type Part struct {
	Key string
	// Reason is what it refuses with.
	Reason htlc.Reason
	Spec   Spec
}

// Parts gives those of the smallest amount, the longest expiry and the cap on dust that are set.
func (s *Spec) Parts() (parts []Part) {
	add := func(key string, reason htlc.Reason, keep func(from, to *Limit)) {
		isSet := false
		only := func(from Limit) Limit {
			to := None()
			keep(&from, &to)
			isSet = isSet || to.binds()
			return to
		}
		if spec := (Spec{s.Peers.mapped(only), s.Channels.mapped(only), s.Pairs.mapped(only)}); isSet {
			parts = append(parts, Part{key, reason, spec})
		}
	}
	add(keyMinAmount, htlc.ReasonMinAmount, func(from, to *Limit) { to.MinAmount = from.MinAmount })
	add(keyExpiry, htlc.ReasonExpiryLimit, func(from, to *Limit) { to.Expiry = from.Expiry })
	add(keyDust, htlc.ReasonDustLimit, func(from, to *Limit) { to.Dust = from.Dust })
	return parts
}

func (t Table[K]) mapped(change func(Limit) Limit) Table[K] {
	changed := Table[K]{Overrides: make(map[K]Limit, len(t.Overrides))}
	if t.Default != nil {
		changed.Default = new(change(*t.Default))
	}
	for key, limit := range t.Overrides {
		changed.Overrides[key] = change(limit)
	}
	return changed
}
