package replay

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/lrcd/lrcd/internal/history/formats"
)

const batchRows = 4096

// readAhead hands every row to each run. The runs work through one batch while the
// next is read, so that parsing and each run can have a core.
func readAhead(ctx context.Context, source rows, runs []*run) error {
	var working errgroup.Group
	var filling, full []formats.Row
	handOver := func() error {
		if err := working.Wait(); err != nil {
			return err
		}
		filling, full = full[:0], filling
		for _, r := range runs {
			working.Go(func() (err error) {
				for i := 0; i < len(full) && err == nil; i++ {
					err = r.add(&full[i])
				}
				return err
			})
		}
		return ctx.Err()
	}
	err := source(ctx, func(row *formats.Row) error {
		if filling = append(filling, *row); len(filling) < batchRows {
			return nil
		}
		return handOver()
	})
	if err == nil {
		err = handOver()
	}
	if runErr := working.Wait(); runErr != nil {
		return runErr
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
