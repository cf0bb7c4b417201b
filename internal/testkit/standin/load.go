package standin

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
)

// answerPatience ends a load whose client has stopped answering.
const answerPatience = 2 * time.Minute

// Load is a run of HTLCs between random channels.
type Load struct {
	Count int
	// Outstanding is how many may be under way at once. An HTLC is under way from its
	// offer until its events are sent, so a client cannot gain by leaving those unread.
	Outstanding int
	// Pause is the wait before each offer.
	Pause time.Duration
	// Hold leaves forwarded HTLCs in flight for good. Otherwise they settle at once.
	Hold bool
}

// Outcome is what the client made of a Load.
type Outcome struct {
	// Latencies are the times from each offer to its answer.
	Latencies []time.Duration
	Refused   int
}

// Drive offers the load to the attached client. Loads run one at a time.
func (n *Node) Drive(ctx context.Context, load Load) (Outcome, error) {
	n.mu.Lock()
	client := n.interceptor
	n.mu.Unlock()
	if client == nil {
		return Outcome{}, errors.New("no interceptor is attached")
	}
	underWay := make(chan struct{}, min(load.Outstanding, maxOutstanding))
	outcome := Outcome{Latencies: make([]time.Duration, 0, load.Count)}

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for range load.Count {
			select {
			case underWay <- struct{}{}:
			case <-ctx.Done():
				return ctx.Err()
			}
			time.Sleep(load.Pause)
			if err := n.offer(client); err != nil {
				return fmt.Errorf("offering an HTLC: %w", err)
			}
		}
		return nil
	})
	group.Go(func() error {
		stalled := time.NewTicker(answerPatience)
		defer stalled.Stop()
		for lastCount := 0; len(outcome.Latencies) < load.Count; {
			select {
			case got, attached := <-client.answers:
				if !attached {
					return errors.New("the interceptor left, or gave an answer that lnd would refuse")
				}
				outcome.Latencies = append(outcome.Latencies, got.latency)
				if !got.forwarded {
					outcome.Refused++
				}
				n.follow(got.circuit, load.Hold)
				<-underWay
			case <-stalled.C:
				if lastCount == len(outcome.Latencies) {
					return fmt.Errorf("the interceptor answered nothing for %v", answerPatience)
				}
				lastCount = len(outcome.Latencies)
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
	err := group.Wait()
	return outcome, err
}
