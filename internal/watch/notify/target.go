package notify

import (
	"cmp"
	"errors"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
)

// Target is one place to send to. It prints without its secrets.
type Target struct {
	name, endpoint string
	// bearer is an access token. A user name and password stay in the endpoint.
	bearer string
	// payload is what to send as JSON.
	payload func(Message) any
	// confirms, if set, tells the service's own acceptance from any other page that says 200.
	confirms func(reply) bool
	secrets  []string
}

func (t Target) String() string { return t.name }

// Parse reads a notification URL. No error quotes it, since it holds a token.
func Parse(written string) (Target, error) {
	u, err := url.Parse(written)
	if err != nil || u.Hostname() == "" {
		return Target{}, errors.New("an entry is not a URL with a host: write it like " + telegramForm + ", " + ntfyForm + " or https://HOST/PATH")
	}
	switch u.Scheme {
	case "telegram":
		return parseTelegram(u)
	case "ntfy":
		return parseNtfy(u)
	case "http", "https":
		password, _ := u.User.Password()
		return Target{
			name: "webhook at " + u.Host, endpoint: written, payload: func(m Message) any { return m },
			secrets: []string{u.RawQuery, strings.Trim(u.EscapedPath(), "/"), password},
		}, nil
	}
	return Target{}, errors.New("an entry names no known service: start it with telegram://, ntfy://, https:// or http://")
}

// The forms are shoutrrr's, which many operators have written before.
const (
	telegramForm = "telegram://TOKEN@telegram?chats=CHAT"
	ntfyForm     = "ntfy://HOST/TOPIC"
)

var (
	botToken  = regexp.MustCompile(`^\d+:[\w-]+$`)
	chatID    = regexp.MustCompile(`^(-?\d+|@\w+)$`)
	ntfyTopic = regexp.MustCompile(`^[\w-]{1,64}$`)
)

type telegramMessage struct {
	Chat    string `json:"chat_id"`
	Text    string `json:"text"`
	Preview struct {
		Disabled bool `json:"is_disabled"`
	} `json:"link_preview_options"`
}

func parseTelegram(u *url.URL) (Target, error) {
	password, _ := u.User.Password()
	token, chats := u.User.Username()+":"+password, u.Query()["chats"]
	if !botToken.MatchString(token) {
		return Target{}, errors.New("a telegram URL needs the bot's token, like 123456:ABC-def: write " + telegramForm)
	}
	if len(chats) != 1 || !chatID.MatchString(chats[0]) {
		return Target{}, errors.New("a telegram URL needs one chat, as a number or @channel: write " + telegramForm + " for each")
	}
	server, err := serverOf(u, "chats")
	if err != nil {
		return Target{}, err
	}
	if server.Host == "telegram" {
		server.Scheme, server.Host = "https", "api.telegram.org"
	}
	return Target{
		name: "telegram at " + server.Host, endpoint: server.JoinPath(u.Path, "bot"+token, "sendMessage").String(),
		secrets: []string{password}, confirms: func(r reply) bool { return r.OK },
		payload: func(m Message) any {
			// With no parse_mode an alias cannot be markup, and with no preview it cannot be a picture.
			message := telegramMessage{Chat: chats[0], Text: m.Title + "\n" + m.datedBody()}
			message.Preview.Disabled = true
			return message
		},
	}, nil
}

// ntfyMessage goes as JSON, where ntfy's other form would put the title in a header.
type ntfyMessage struct {
	Topic    string `json:"topic"`
	Title    string `json:"title"`
	Message  string `json:"message"`
	Priority int    `json:"priority"`
}

var ntfyPriorities = map[Severity]int{Info: 3, Warning: 4, Critical: 5}

func parseNtfy(u *url.URL) (Target, error) {
	folder, topic := path.Split(strings.TrimSuffix(u.Path, "/"))
	if !ntfyTopic.MatchString(topic) {
		return Target{}, errors.New("an ntfy URL needs a topic of up to 64 letters, digits, - and _: write " + ntfyForm)
	}
	server, err := serverOf(u)
	if err != nil {
		return Target{}, err
	}
	password, hasPassword := u.User.Password()
	target := Target{name: "ntfy at " + u.Host, confirms: func(r reply) bool { return r.ID != "" }}
	if hasPassword && u.User.Username() != "" {
		server.User = u.User
	} else {
		target.bearer = cmp.Or(password, u.User.Username())
	}
	server.Path = folder
	// Whoever knows a topic can read it.
	target.endpoint, target.secrets = server.String(), []string{password, target.bearer, topic}
	target.payload = func(m Message) any { return ntfyMessage{topic, m.Title, m.datedBody(), ntfyPriorities[m.Severity]} }
	return target, nil
}

// serverOf gives the root of the server that u names, and refuses options that would be ignored.
func serverOf(u *url.URL, options ...string) (*url.URL, error) {
	options = append(options, "scheme")
	for option := range u.Query() {
		if !slices.Contains(options, option) {
			return nil, errors.New("an option is not known: " + u.Scheme + " URLs take only " + strings.Join(options, " and "))
		}
	}
	scheme := cmp.Or(u.Query().Get("scheme"), "https")
	if scheme != "http" && scheme != "https" {
		return nil, errors.New("the option scheme must be http or https")
	}
	return &url.URL{Scheme: scheme, Host: u.Host, Path: "/"}, nil
}

// ParseProxy reads the address of a SOCKS proxy, or gives nil for an empty one.
func ParseProxy(written string) (*url.URL, error) {
	if written == "" {
		return nil, nil
	}
	if !strings.Contains(written, "://") {
		written = "socks5://" + written
	}
	u, err := url.Parse(written)
	if err != nil || u.Scheme != "socks5" && u.Scheme != "socks5h" || u.Hostname() == "" || u.Port() == "" {
		return nil, errors.New("it is not a SOCKS proxy: write it like socks5://127.0.0.1:9050")
	}
	return u, nil
}
