package regtest

import (
	"fmt"
)

const (
	// VictimSlots is how many HTLCs the router may offer the shop at once.
	VictimSlots = 20
	// JamPayments is how many payments the customer tries during a jam.
	JamPayments = 10

	attackerCount = 4
)

// Town is the network that the demo and the tests share. lrcd runs beside Router.
//
//	Customer ───┐        ┌── Market
//	            ├ Router ┤
//	Attackers ──┘        └── Shop ── Attackers[0]
//	                  20 slots
//
// The attackers have no history, and nothing they send settles, until RelayJam.
type Town struct {
	*Network
	Router, Customer, Shop, Market *Node
	Attackers                      []*Node

	CustomerChannel, ShopChannel, MarketChannel *Channel
	AttackerChannels                            []*Channel
	// BackChannel takes the attackers' HTLCs on from the shop, to be held.
	BackChannel *Channel
}

// NewTown starts the nodes, opens the channels and gives the customer a past,
// which only lnd's forwarding history records.
func NewTown(t T, network *Network) *Town {
	t.Helper()
	specs := []NodeSpec{{Name: "router"}, {Name: "customer"}, {Name: "shop"}, {Name: "market", RESTAddress: FreeAddress(t)}}
	for i := range attackerCount {
		specs = append(specs, NodeSpec{Name: fmt.Sprint("attacker-", i+1)})
	}
	t.Logf("starting btcd and %d lnd nodes", len(specs))
	nodes := network.AddNodes(t, specs...)
	town := &Town{Network: network, Router: nodes[0], Customer: nodes[1], Shop: nodes[2], Market: nodes[3], Attackers: nodes[4:]}

	wanted := []ChannelSpec{
		{Opener: town.Customer, Peer: town.Router},
		{Opener: town.Shop, Peer: town.Router, PeerSlots: VictimSlots},
		{Opener: town.Router, Peer: town.Market},
		{Opener: town.Attackers[0], Peer: town.Shop},
	}
	for _, attacker := range town.Attackers {
		wanted = append(wanted, ChannelSpec{Opener: attacker, Peer: town.Router})
	}
	t.Logf("opening %d channels", len(wanted))
	channels := network.Open(t, wanted...)
	town.CustomerChannel, town.ShopChannel, town.MarketChannel, town.BackChannel = channels[0], channels[1], channels[2], channels[3]
	town.AttackerChannels = channels[4:]

	t.Logf("the customer pays the market and the shop, as customers do")
	town.ToMarket().Of(300_000*Sat).Settle(t, 10)
	town.ToShop().Of(20_000*Sat).Settle(t, 5)
	return town
}

// ToShop is a small payment by the customer over the victim channel.
func (w *Town) ToShop() Payment {
	return Payment{From: w.Customer, Via: []*Channel{w.CustomerChannel, w.ShopChannel}, Amount: 1000 * Sat}
}

// ToMarket is a small payment by the customer that avoids the victim channel.
func (w *Town) ToMarket() Payment {
	return Payment{From: w.Customer, Via: []*Channel{w.CustomerChannel, w.MarketChannel}, Amount: 1000 * Sat}
}

// Attack is a tiny payment by an attacker over the victim channel, which the
// first attacker receives.
func (w *Town) Attack(attacker int) Payment {
	return Payment{
		From: w.Attackers[attacker], Amount: 10 * Sat,
		Via: []*Channel{w.AttackerChannels[attacker], w.ShopChannel, w.BackChannel},
	}
}
