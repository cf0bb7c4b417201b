package report

import (
	"fmt"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/internal/whatif/tune"
	"github.com/lrcd/lrcd/manager"
)

func tooLittle(settled int64, span time.Duration) string {
	return fmt.Sprintf("it takes %d payments over %s, and there are %s over %s", replay.LeastSettled, days(replay.LeastSpan), text.Count(settled), days(span))
}

func replayAdvice(r *replay.Result) (advice, command string) {
	advised := r.Advised()
	scheme := advised.Settings.Scheme
	if scheme.NeedsSignal() {
		return fmt.Sprintf("replay with --scheme %s, which is the one to enforce: %s depends on a signal that few senders set.", manager.Recommended, scheme), ""
	}
	const observe = "let lrcd record some weeks, then replay with no file:"
	daemon := advised.Settings.DaemonCommand
	cost := fmt.Sprintf("%s would have lost %s of the fees", scheme, text.Percent(advised.LostShare()))
	if r.Beside != nil {
		cost = fmt.Sprintf("use %s, not %s. It would have lost %s of the fees", scheme, r.Settings.Scheme, text.Percent(advised.LostShare()))
	}
	switch r.Advice {
	case replay.AdviceTooLittle:
		return fmt.Sprintf("this is too little history to tell, as %s. So %s", tooLittle(r.Settled, r.Span()), observe), daemon(htlc.ModeObserve)
	case replay.AdviceTooCostly:
		return fmt.Sprintf("%s, which is too much to enforce. Ease the rules that refuse most, or run lrcd tune for cheaper settings.", cost), ""
	case replay.AdviceObserve:
		return fmt.Sprintf("%s, but this history understates it. Before you enforce, %s", cost, observe), daemon(htlc.ModeObserve)
	default:
		return cost + ", so enforce it:", daemon(htlc.ModeEnforce)
	}
}

func tuneAdvice(r *tune.Result) string {
	const paste = "paste the settings below into the configuration file"
	switch pick := r.Pick; {
	case pick.Settings.Scheme.NeedsSignal():
		return fmt.Sprintf("tune again with --scheme %s, which is the one to enforce.", manager.Recommended)
	case pick.Earlier.Settled+pick.Later.Settled < replay.LeastSettled:
		return "keep your settings, as this is too little history to tell. Tune again once lrcd has recorded more."
	case pick.Later.LostShare() > max(replay.MostLoss, r.MaxLoss/100):
		return "do not enforce yet, as even the pick costs too much. Stay in observe mode, and tune again on more history."
	case r.Understated:
		return paste + ", and run in observe mode for some weeks. lrcd replay then says whether to enforce."
	}
	return paste + ", and set mode: enforce."
}
