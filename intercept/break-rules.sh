#!/usr/bin/env bash
# Breaks each rule that protects funds on purpose, and fails unless the simulation
# notices. The sources are not touched: each fault is a build overlay.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

expect_caught() {
  local rule=$1 file=$2 fault=$3 symptom=${4:-}
  sed "$fault" "$file" >"$work/$file"
  if cmp -s "$file" "$work/$file"; then
    echo "rule $rule: the fault no longer applies to $file" >&2
    exit 1
  fi
  printf '{"Replace": {"%s": "%s"}}' "$PWD/$file" "$work/$file" >"$work/overlay.json"
  go test -vet=off -overlay "$work/overlay.json" -run TestSimulation . -seeds 5000 >"$work/out" 2>&1 || true
  if ! grep -oE "rule $rule: [^\"]{0,40}$symptom[^\"]{0,30}" "$work/out" | sed -n 1p; then
    cat "$work/out"
    echo "rule $rule: NOT caught" >&2
    exit 1
  fi
}

expect_caught 1 reconcile.go 's/if attaching {/if false {/' "failed back after"
expect_caught 1 memory.go 's/return f&(refused|left|ended|answered) == 0/return true/' "both failed back and forwarded"
expect_caught 1 refusal.go 's/^\tcase t.outbox.canModify:$/case t.outbox.canModify \&\& t.failFirst \&\& known.has(refused|answered): t.answer(answer{key: key, action: t.failure(key)})\n&/' "failed twice"
expect_caught 2 offers.go 's/if onChain(o) {/if false {/'
expect_caught 3 offers.go 's/^\t\tt.conclude(e, passDecision(reason), received)$//'
expect_caught 4 streams.go 's/^\t\t\tn.status.report(t, err)$/n.stop(err)/'
expect_caught 5 reconcile.go 's/if e.listed < t.epoch {/if false {/'
expect_caught 6 offers.go 's/^\tkey := offerKey(o)$/t.log.Debug("offer", "hash", o.PaymentHash); &/'
expect_caught 7 reconcile.go 's/^\t\t\tt.followOutgoing(e, asked)$//' "is charged"
expect_caught 7 refusal.go 's/in.policy == nil || in.noPolicy/in.noPolicy/' "cost the stream"
