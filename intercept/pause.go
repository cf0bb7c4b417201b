package intercept

import "context"

// BetweenFills runs work while every forward that History.Fill has returned is scored.
func (n *Node) BetweenFills(ctx context.Context, work func() error) error {
	if err := n.filling.Acquire(ctx, 1); err != nil {
		return err
	}
	defer n.filling.Release(1)
	return work()
}

// BetweenHTLCs runs work while every HTLC that was scored at its end has been given
// to History.Record. Decisions wait for it, so it must be quick.
func (n *Node) BetweenHTLCs(work func()) {
	n.tracker.mu.Lock()
	defer n.tracker.mu.Unlock()
	work()
}
