package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
)

const (
	// A jam outlasts the resolution period, so that its HTLCs show as overdue.
	jamLasts   = 2 * time.Minute
	peaceLasts = 30 * time.Second
)

// keepRunning gives lrcd's status page something to show, for ever.
func keepRunning(t regtest.T, town *regtest.Town) {
	guard := startLrcd(t, town)
	town.ToShop().Repeat(t, time.Second)
	town.ToMarket().Of(20_000*regtest.Sat).Repeat(t, 5*time.Second)
	// Payments back to the customer keep the channels from running dry.
	regtest.Payment{
		From: town.Market, Via: []*regtest.Channel{town.MarketChannel, town.CustomerChannel}, Amount: 20_000 * regtest.Sat,
	}.Repeat(t, 5*time.Second)
	regtest.Payment{
		From: town.Shop, Via: []*regtest.Channel{town.ShopChannel, town.CustomerChannel}, Amount: 5000 * regtest.Sat,
	}.Repeat(t, 5*time.Second)

	fmt.Printf(`The network stays up, with traffic and a jam now and then. Ctrl-C ends it.

  status page   http://%[1]s/
  metrics       http://%[1]s/metrics
  channels      %[2]s status --listen %[1]s
  lrcd's log    %[3]s
  the router    %[4]s %[5]s listchannels

`, guard.Address, town.Lrcd(t), guard.LogPath, town.Tool(t, "lncli"), strings.Join(town.Router.ConnectionFlags(), " "))

	for {
		held := town.Jam(t, htlc.SignalSet)
		t.Logf("the attackers hold %d slots", len(held))
		time.Sleep(jamLasts)
		regtest.Cancel(t, held...)
		t.Logf("the attackers let go")
		time.Sleep(peaceLasts)
	}
}
