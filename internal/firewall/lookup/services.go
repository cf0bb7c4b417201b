package lookup

import "time"

// The field names are those that electronwall's scripts read.

// OneML is what 1ML says of a node.
type OneML struct {
	LastUpdate int    `json:"last_update"`
	PubKey     string `json:"pub_key"`
	Alias      string `json:"alias"`
	Addresses  []struct {
		Network string `json:"network"`
		Addr    string `json:"addr"`
	} `json:"addresses"`
	Color        string `json:"color"`
	Capacity     int64  `json:"capacity"`
	Channelcount int    `json:"channelcount"`
	Noderank     struct {
		Capacity     int `json:"capacity"`
		Channelcount int `json:"channelcount"`
		Age          int `json:"age"`
		Growth       int `json:"growth"`
		Availability int `json:"availability"`
	} `json:"noderank"`
}

// Amboss is what Amboss says of a node.
type Amboss struct {
	Socials struct {
		Info contact `json:"info"`
	} `json:"socials"`
	GraphInfo graphInfo `json:"graph_info"`
	Amboss    community `json:"amboss"`
}

type contact struct {
	Email            string `json:"email"`
	Telegram         string `json:"telegram"`
	Twitter          string `json:"twitter"`
	LightningAddress string `json:"lightning_address"`
	Website          string `json:"website"`
	Pubkey           string `json:"pubkey"`
	// MinChannelSize has no fixed type in electronwall either.
	MinChannelSize  any       `json:"minChannelSize"`
	Message         string    `json:"message"`
	TwitterVerified bool      `json:"twitter_verified"`
	Updated         time.Time `json:"updated"`
}

type graphInfo struct {
	LastUpdate time.Time `json:"last_update"`
	Metrics    struct {
		Capacity     string `json:"capacity"`
		CapacityRank int    `json:"capacity_rank"`
		Channels     int    `json:"channels"`
		ChannelsRank int    `json:"channels_rank"`
	} `json:"metrics"`
	Node struct {
		Addresses  []address `json:"addresses"`
		LastUpdate int       `json:"last_update"`
		Color      string    `json:"color"`
		Features   []feature `json:"features"`
	} `json:"node"`
}

type address struct {
	Addr   string `json:"addr"`
	IPInfo struct {
		City        string `json:"city"`
		Country     string `json:"country"`
		CountryCode string `json:"country_code"`
	} `json:"ip_info"`
	Network string `json:"network"`
}

type feature struct {
	FeatureID  string `json:"feature_id"`
	IsKnown    bool   `json:"is_known"`
	IsRequired bool   `json:"is_required"`
	Name       string `json:"name"`
}

type community struct {
	IsFavorite bool `json:"is_favorite"`
	// IsPrime is not asked for, as electronwall does not: a script gets the false that it always got.
	IsPrime               bool `json:"is_prime"`
	NumberFavorites       int  `json:"number_favorites"`
	NewChannelGossipDelta struct {
		Mean string `json:"mean"`
		Sd   string `json:"sd"`
	} `json:"new_channel_gossip_delta"`
	Notifications struct {
		NumberSubscribers int `json:"number_subscribers"`
	} `json:"notifications"`
}

const ambossQuery = `query Opener($pubkey: String!) { getNode(pubkey: $pubkey) {
socials { info { email telegram twitter lightning_address website pubkey minChannelSize message twitter_verified updated } }
graph_info { last_update metrics { capacity capacity_rank channels channels_rank }
node { last_update color addresses { addr network ip_info { city country country_code } } features { feature_id is_known is_required name } } }
amboss { is_favorite number_favorites new_channel_gossip_delta { mean sd } notifications { number_subscribers } }
} }`
