package doctor

import "strings"

// Needs says which of lnd's optional calls a configuration makes.
type Needs struct {
	// Interceptor is set in every mode but observe.
	Interceptor bool
	// Acceptor is set when a rule judges channel openings.
	Acceptor bool
	// NodeInfo is set when such a rule looks the opener up in lnd's graph.
	NodeInfo bool
	// Reconnect is set when peers are reconnected.
	Reconnect bool
}

// method is one of lnd's calls.
type method struct {
	uri string
	// broad holds the permissions that lnd together takes in place of the URI.
	broad string
}

var (
	getInfo                = method{"/lnrpc.Lightning/GetInfo", "info:read"}
	listChannels           = method{"/lnrpc.Lightning/ListChannels", "offchain:read"}
	subscribeChannelEvents = method{"/lnrpc.Lightning/SubscribeChannelEvents", "offchain:read"}
	forwardingHistory      = method{"/lnrpc.Lightning/ForwardingHistory", "offchain:read"}
	feeReport              = method{"/lnrpc.Lightning/FeeReport", "offchain:read"}
	subscribeHtlcEvents    = method{"/routerrpc.Router/SubscribeHtlcEvents", "offchain:read"}
	htlcInterceptor        = method{"/routerrpc.Router/HtlcInterceptor", "offchain:write"}
	channelAcceptor        = method{"/lnrpc.Lightning/ChannelAcceptor", "onchain:write offchain:write"}
	getNodeInfo            = method{"/lnrpc.Lightning/GetNodeInfo", "info:read"}
	listPeers              = method{"/lnrpc.Lightning/ListPeers", "peers:read"}
	connectPeer            = method{"/lnrpc.Lightning/ConnectPeer", "peers:write"}
	disconnectPeer         = method{"/lnrpc.Lightning/DisconnectPeer", "peers:write"}
)

func (m method) permission() string { return "uri:" + m.uri }

func (n Needs) methods() []method {
	methods := []method{getInfo, listChannels, subscribeChannelEvents, forwardingHistory, feeReport, subscribeHtlcEvents}
	if n.Interceptor {
		methods = append(methods, htlcInterceptor)
	}
	if n.Acceptor {
		methods = append(methods, channelAcceptor)
	}
	if n.NodeInfo || n.Reconnect {
		methods = append(methods, getNodeInfo)
	}
	if n.Reconnect {
		methods = append(methods, listPeers, connectPeer, disconnectPeer)
	}
	return methods
}

// Permissions lists the least that a macaroon must allow, as lncli bakemacaroon
// takes it: "uri:/lnrpc.Lightning/GetInfo" and so on.
func (n Needs) Permissions() []string {
	var permissions []string
	for _, m := range n.methods() {
		permissions = append(permissions, m.permission())
	}
	return permissions
}

// BakeCommand is the shell line that makes that least macaroon.
func (n Needs) BakeCommand(network string) string {
	lncli := "lncli"
	if network != "" && network != "mainnet" {
		lncli += " --network " + network
	}
	return lncli + " bakemacaroon --save_to lrcd.macaroon " + strings.Join(n.Permissions(), " ")
}
