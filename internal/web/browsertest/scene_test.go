package browsertest

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/manager"
)

var screenshots = flag.String("screenshots", "", "folder to save screenshots of the synthetic jam in")

// The first of these is jammed, through the last three.
var sceneAliases = []string{
	"harbor-exchange", "copper-wallet", "northwind-hub", "tidal-lsp", "juniper", "basalt-routing", "meadow-pay",
	"quartz", "lantern-shop", "fjord", "saffron", "kestrel", "newcomer-a", "newcomer-b", "newcomer-c",
}

const (
	victim      = 1
	customer    = 2
	honestPeers = 12
	jamLasts    = 70 * time.Minute
)

// scene plays a synthetic past, a day of traffic and a slot jam through the engine.
type scene struct {
	*webtest.Node
	random *rand.Rand
}

func (s *scene) play() {
	for i, alias := range sceneAliases {
		channel := webtest.Channel(i+1, alias, []int{30, 483, 120, 60}[i%4])
		channel.Capacity = htlc.Msat(2+40/(i+2)) * 1e9
		channel.Incoming.Liquidity, channel.Outgoing.Liquidity = channel.Capacity, channel.Capacity
		s.Engine().SetChannel(channel)
		ours := channel.Capacity / 10 * htlc.Msat(3+i%5)
		s.Engine().Manager().SetBalance(channel.ID, ours, channel.Capacity-ours)
	}
	for ago := 150 * 24 * time.Hour; ago > 24*time.Hour; ago -= 20 * time.Minute {
		s.Engine().Manager().Learn(s.settledLongAgo(ago))
	}
	for ago := 24 * time.Hour; ago > 20*time.Second; ago -= 10 * time.Second {
		if ago == jamLasts {
			s.jam()
		}
		if ago < jamLasts && s.random.Float64() < 0.3 {
			s.Offer(s.attack(ago))
		}
		if s.random.Float64() < 0.42+0.2*math.Sin(ago.Hours()*math.Pi/12) {
			s.End(s.Offer(s.honest(ago)), 2*time.Second, s.random.Float64() < 0.62)
		}
	}
	for ago := 18 * time.Second; ago > 0; ago -= time.Second {
		s.Offer(s.honest(ago))
		if ago%(5*time.Second) == 2*time.Second {
			s.Offer(s.attack(ago))
			s.Offer(s.customerPays(ago))
		}
	}
}

func (s *scene) honest(ago time.Duration) *htlc.Forward {
	pick := func() int { return 1 + int(honestPeers*math.Pow(s.random.Float64(), 2)) }
	in, out := pick(), pick()
	for in == out {
		in = pick()
	}
	amount := htlc.Msat(math.Exp(10.5+1.4*s.random.NormFloat64())+1) * 1000
	f := webtest.Forward(in, out, 0, ago)
	f.AmountOut, f.AmountIn, f.ExpiryOut = amount, amount+amount/5000, 80
	return f
}

func (s *scene) settledLongAgo(ago time.Duration) *htlc.Forward {
	f := s.honest(ago)
	f.AmountIn += 4 * f.Fee()
	f.ResolvedAt, f.Settled = f.AddedAt, true
	return f
}

func (s *scene) customerPays(ago time.Duration) *htlc.Forward {
	f := s.honest(ago)
	f.In, f.PeerIn, f.Out, f.PeerOut = webtest.ID(customer), webtest.Peer(customer), webtest.ID(victim), webtest.Peer(victim)
	f.AmountOut, f.AmountIn = 2_000_000, 2_001_000
	return f
}

func (s *scene) attack(ago time.Duration) *htlc.Forward {
	f := webtest.Forward(honestPeers+1+s.random.IntN(3), victim, 0, ago)
	f.AmountOut, f.AmountIn = 400_000, 401_000
	return f
}

func (s *scene) jam() {
	for i := range 15 {
		s.Offer(s.attack(jamLasts - time.Duration(i)*20*time.Second))
	}
}

func TestJamOnEveryScreen(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Solo)
	node.OpenDatabase()
	url, _ := serve(t, node, config.Web{})
	(&scene{node, rand.New(rand.NewPCG(1, 2))}).play()

	page := open(t, url)
	page.awaitText("#notices", "Possible jam on 1 channel")
	page.awaitText("#channels tbody tr", "harbor-exchange jammed")
	state, _ := node.Engine().Manager().ChannelState(webtest.ID(victim), htlc.At(time.Now()))
	page.awaitText("#channels tbody tr .general", fmt.Sprintf("%d / %[1]d", state.Buckets[htlc.BucketGeneral].Limit.Slots))
	page.awaitText("#channels .side.out", "of 6.6M sat Common budget left 6.6M sat × ")
	page.awaitText("#feed ol", "400 sat refused low_reputation")
	page.awaitText("#feed ol", "protected reputation")
	page.explain(webtest.ID(honestPeers+1).String(), webtest.ID(victim).String(), "400")
	page.awaitText("#answer", "refused low_reputation")

	backgrounds := map[string]bool{}
	for _, size := range []screen{desktop, tablet, phone} {
		for _, scheme := range []string{"light", "dark"} {
			page.resize(size)
			page.prefer(scheme)
			if *screenshots != "" {
				page.screenshot(fmt.Sprintf("%s-%s.png", size.name, scheme))
			}
			page.requireFits()
			backgrounds[page.eval(`getComputedStyle(document.body).backgroundColor`)] = true
		}
	}
	require.Len(t, backgrounds, 2)
	page.requireNoComplaint()
	if *screenshots != "" {
		page.resize(desktop)
		page.prefer("light")
		page.eval(`document.querySelectorAll(".pair:last-child, footer").forEach((e) => e.hidden = true)`)
		page.screenshot("status-page.png")
	}
}

func (p *tab) screenshot(name string) {
	p.do(chromedp.MouseEvent("mouseMoved", 0, 0))
	p.eval(`document.activeElement.blur(), scrollTo(0, 0)`)
	image, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
	require.NoError(p.t, err)
	require.NoError(p.t, os.WriteFile(filepath.Join(*screenshots, name), image, 0o644))
}
