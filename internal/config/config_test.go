package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/lists"
)

const (
	electronwallSample = "../../testdata/samples/electronwall-config.yaml"
	someKey            = "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"
)

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "lrcd.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func parseFlags(t *testing.T, args ...string) *pflag.FlagSet {
	t.Helper()
	flags := pflag.NewFlagSet("lrcd", pflag.ContinueOnError)
	AddFlags(flags)
	require.NoError(t, flags.Parse(args))
	return flags
}

func load(t *testing.T, args ...string) *Config {
	t.Helper()
	cfg, err := Load(parseFlags(t, args...), []string{"HOME=/home/op"})
	require.NoError(t, err)
	return cfg
}

func values(cfg *Config) map[string]string {
	all := map[string]string{}
	for _, setting := range cfg.Settings() {
		all[setting.Name] = setting.Value.String()
	}
	return all
}

func TestDefaults(t *testing.T) {
	cfg := load(t)
	require.Equal(t, LND{
		Dir: "/home/op/.lnd", Network: "mainnet", RPCServer: "localhost:10009", TLSCertPath: "/home/op/.lnd/tls.cert",
		MacaroonPath: "/home/op/.lnd/data/chain/bitcoin/mainnet/admin.macaroon",
	}, cfg.LND)
	require.Subset(t, values(cfg), map[string]string{
		"mode": "monitor", "scheme": "endorsement", "datadir": "/home/op/.lrcd", "db": "", "listen": "127.0.0.1:9237", "retention": "365d",
		"revenue-window": "14d", "reputation-multiplier": "12", "resolution-period": "90s", "block-time": "10m", "protected-percent": "50",
		"rules-oneml-active": "false", "rules-amboss-active": "false",
	})
	require.Empty(t, cfg.Warnings)
}

func TestLNDPathsAndAddresses(t *testing.T) {
	cfg := load(t, "--lnddir=~/node", "--network=Regtest", "--mode=observe")
	require.Equal(t, "/home/op/node/data/chain/bitcoin/regtest/readonly.macaroon", cfg.LND.MacaroonPath)
	require.False(t, load(t, "--macaroonpath=m", "--network=mainnet").LND.AnyNetwork)
	require.Equal(t, "m", load(t, "--macaroonpath=m", "--config", write(t, "macaroonpath: other")).LND.MacaroonPath)
	for given, want := range map[string]string{
		"node.lan": "node.lan:10009", ":10010": "localhost:10010", "::1": "[::1]:10009", "[::1]:7": "[::1]:7", "unix:///run/lnd.sock": "unix:///run/lnd.sock",
	} {
		require.Equal(t, want, load(t, "--rpcserver", given).LND.RPCServer)
	}
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	path := write(t, "revenue-window: 1d\nblock-time: 1m\nresolution-period: 1s\nforward-denylist: [1x1x1]")
	flags := parseFlags(t, "--revenue-window=3d", "--forward-denylist=2x2x2,3x3x3->*", "--forward-denylist=*->4x4x4", "--log-json")
	environment := []string{"LRCD_CONFIG=" + path, "LRCD_REVENUE_WINDOW=2d", "LRCD_BLOCK_TIME=2m", "LRCD_RESOLUTION_PERIOD="}
	cfg, err := Load(flags, environment)
	require.NoError(t, err)
	require.Subset(t, values(cfg), map[string]string{
		"revenue-window": "3d", "block-time": "2m", "resolution-period": "1s", "forward-denylist": "2x2x2,3x3x3,*->4x4x4", "log-json": "true",
	})
	for name, want := range map[string]Origin{"revenue-window": FromFlag, "block-time": FromEnvironment, "resolution-period": FromFile, "mode": FromDefault} {
		require.Equal(t, want, cfg.Origin(name), name)
	}

	require.NoError(t, os.WriteFile(path, []byte("mode: enforce\ntrusted: ["+someKey+"]\nrevenue-window: 9d\nlisten: 127.0.0.1:1"), 0o600))
	next, err := Load(flags, environment)
	require.NoError(t, err)
	require.Equal(t, htlc.ModeEnforce, next.Daemon.Mode)
	require.Equal(t, cfg.Firewall.ForwardDenylist, next.Firewall.ForwardDenylist)
	require.Equal(t, []string{"resolution-period", "listen"}, cfg.NeedRestart(next))
}

func TestEverySettingIsAKeyAFlagAndAVariable(t *testing.T) {
	want := values(load(t))
	for _, setting := range load(t).Settings() {
		require.Regexp(t, `^[a-z]+(-[a-z]+)*$`, setting.Name)
		text := setting.Value.String()
		if text == "" {
			continue
		}
		fromVariable, err := Load(nil, []string{"HOME=/home/op", Variable(setting.Name) + "=" + text})
		require.NoError(t, err)
		for origin, cfg := range map[Origin]*Config{
			FromFlag: load(t, "--"+setting.Name+"="+text), FromEnvironment: fromVariable, FromFile: load(t, "--config", write(t, setting.Name+": '"+text+"'")),
		} {
			require.Equal(t, origin, cfg.Origin(setting.Name))
			require.Equal(t, filepath.Base(want[setting.Name]), filepath.Base(values(cfg)[setting.Name]))
		}
	}
	const limit = "{default: {max-pending: 3}}"
	require.EqualValues(t, 3, load(t, "--peer-limits", limit).Firewall.Limits.Peers.Default.Pending)
}

func TestACommandMayTakeSomeSections(t *testing.T) {
	flags := pflag.NewFlagSet("replay", pflag.ContinueOnError)
	AddFlags(flags, SectionScheme)
	require.Nil(t, flags.Lookup("rpcserver"))
	flags.String("network", "", "a flag of the command's own")
	require.NoError(t, flags.Parse([]string{"--network=x", "--config", write(t, "rpcserver: node:1")}))
	cfg, err := Load(flags, nil)
	require.NoError(t, err)
	require.Equal(t, "node:1", cfg.LND.RPCServer)
}

func TestAnElectronwallFileLoadsUnchanged(t *testing.T) {
	cfg := load(t, "--config", electronwallSample)
	require.Subset(t, values(cfg), map[string]string{
		"rpcserver": "127.0.0.1:10009", "tlscertpath": "../../testdata/samples/lnd/tls.cert", "rules-dir": "../../testdata/samples/rules",
		"macaroonpath": "../../testdata/samples/lnd/data/chain/bitcoin/regtest/admin.macaroon", "log-level": "info",
		"channel-mode": "allowlist", "channel-allowlist": someKey, "channel-denylist": "*", "channel-reject-message": "Write to ops@example.com before opening",
		"forward-denylist": "800037x101x1,800074x102x0,*->800111x103x1,800148x104x0->800185x105x1", "rules-apply": "false",
	})
	require.True(t, cfg.LND.AnyNetwork)
	require.Empty(t, cfg.Warnings)

	cfg = load(t, "--config", write(t, `
debug: true
forward-mode: ""
channel-mode: whitelist
channel-whitelist: ["*"]
channel-denylist:
rules: {apply: yes, oneml: {active: true, timeout: 7}, amboss: {timeout: 0}}`))
	require.Subset(t, values(cfg), map[string]string{
		"log-level": "debug", "forward-mode": "denylist", "channel-mode": "allowlist", "channel-allowlist": "*",
		"rules-apply": "true", "rules-oneml-active": "true", "rules-oneml-timeout": "7s", "rules-amboss-timeout": "5s",
	})
}

func TestAFileLoadsHoweverItWasSaved(t *testing.T) {
	const text = "---\nchannel-reject-message: Grüße\nforward-denylist:\n  - 800000:1:0\n  - 17592186044416000001\ntrusted: " +
		"021111111111111111111111111111111111111111111111111111111111111111\n---\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	for _, saved := range []string{text, "\ufeff" + text, strings.ReplaceAll(text, "\n", "\r\n"), wide, strings.ReplaceAll(text, " ", "\u00a0"), strings.Replace(text, "üß", "\xfc\xdf", 1)} {
		firewall := load(t, "--config", write(t, saved)).Firewall
		require.Equal(t, "Grüße", firewall.ChannelRejectMessage)
		require.Equal(t, []lists.Entry{{In: lists.Side{Channel: 800000<<40 | 1<<16}}, {In: lists.Side{Channel: 17592186044416000001}}}, firewall.ForwardDenylist)
		require.Equal(t, "02"+strings.Repeat("1", 64), firewall.Trusted[0].String())
	}
	require.Equal(t, htlc.ModeMonitor, load(t, "--config", write(t, "# nothing yet\n")).Daemon.Mode)
}

func TestAMistakeGetsOneLineWithPlaceCauseAndFix(t *testing.T) {
	for text, want := range map[string]string{
		"mode: monitor\nrevenu_window: 1d":          `:2: unknown setting "revenu_window": did you mean revenue-window?`,
		"Mode: enforce":                             `:1: unknown setting "Mode": did you mean mode?`,
		"colour: red":                               `:1: unknown setting "colour": remove it`,
		"rules:\n  aply: true":                      `:2: unknown setting "rules.aply": did you mean rules-apply?`,
		"rules: true":                               `:1: rules: expected indented lines`,
		"mode: strict":                              `:1: mode: "strict" is not a known mode: use one of monitor, observe, enforce`,
		"mode: [enforce]":                           `:1: mode: expected a single value`,
		"mode: enforce\nmode: observe":              `:2: "mode" is already set on line 1: keep one`,
		"host: a:1\nrpcserver: b:1":                 `:2: rpcserver: rpcserver is already set under its other name`,
		"mode:enforce":                              `:1: expected lines of the form "key: value", with a space after the colon`,
		"revenue-window: 14":                        `:1: revenue-window: "14" is not a duration: write a number with its unit`,
		"protected-percent: 101":                    `:1: protected-percent: "101" will not do: write a whole number from 0 to 100`,
		"network: bitcoin":                          `:1: network: "bitcoin" is not a known network: use one of mainnet,`,
		"rpcserver: https://node:1":                 `:1: rpcserver: "https://node:1" is not an address: write host:port`,
		"debug: maybe":                              `:1: debug: "maybe" is neither on nor off: write true or false`,
		"rules-oneml-url: 1ml.com":                  `:1: rules-oneml-url: not a web address`,
		"forward-denylist:\n- 1x1x1\n- 8.7e+17":     `:3: forward-denylist: "8.7e+17" is not a channel or a peer`,
		"forward-denylist:\n- 1x1x1\n- *->2x2x2":    `:3: YAML gives a bare * a meaning of its own: put the entry in quotes`,
		"channel-denylist:\n  - *":                  `:2: YAML gives a bare *`,
		"```yaml\nmode: enforce\n```":               `:1: this line is Markdown`,
		"trusted:\n\t- x":                           `:2: YAML cannot be indented with tabs`,
		"trusted: [" + someKey[:64] + "]":           `is not a public key: write its 66 hex digits`,
		"mode: enforce\n---\nmode: observe":         `:2: a second YAML document starts here`,
		"mode: enforce\n  scheme: solo":             `:2: not valid YAML`,
		"peer-limits:\n default:\n  max-pending: 0": `:3: peer-limits: default: max-pending: 0 could mean either: write unlimited or blocked`,
		"db=postgres://op:hunter2@db/lrcd: x":       `:1: unknown setting "db"`,
		strings.Repeat("[", 1<<20):                  `not valid YAML`,
		"#" + strings.Repeat(" ", MaxFileSize):      ` is larger than the limit of 8 MiB`,
	} {
		path := write(t, text)
		_, err := Load(parseFlags(t, "--config", path), nil)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, path)
		require.True(t, IsMisuse(err))
		require.NotRegexp(t, "\n|hunter2", err.Error())
	}

	_, err := Load(parseFlags(t, "--block-time=soon"), nil)
	require.ErrorContains(t, err, `--block-time: "soon" is not a duration`)
	_, err = Load(nil, []string{"LRCD_MODE=on"})
	require.ErrorContains(t, err, `LRCD_MODE: "on" is not a known mode`)
	_, err = Load(parseFlags(t, "--config=absent.yaml"), nil)
	require.EqualError(t, err, "config: cannot read absent.yaml: no such file or directory: check the path")
	_, err = Load(parseFlags(t, "--reputation-multiplier=999999"), nil)
	require.ErrorContains(t, err, "reputation-multiplier: ")
}

func TestWarnings(t *testing.T) {
	message := "x" + strings.Repeat("é", 300)
	flags := parseFlags(t, "--channel-reject-message", message, "--channel-mode=allowlist", "--forward-allowlist=1x1x1")
	cfg, err := Load(flags, []string{"LRCD_MDOE=enforce", "LRCD_SERVICE_HOST=10.0.0.1"})
	require.NoError(t, err)
	require.Equal(t, []string{
		`"LRCD_MDOE" is not a setting and is ignored: did you mean LRCD_MODE?`,
		"channel-reject-message: cut to the 500 bytes that lnd allows",
		"forward-allowlist has no effect: set forward-mode to allowlist",
		"channel-allowlist is empty, so every channel is refused",
	}, cfg.Warnings)
	require.Contains(t, load(t, "--config", write(t, "\n")).Warnings[0], "is empty")
	require.Equal(t, message[:499], cfg.Firewall.ChannelRejectMessage)
}

func TestRiskyDaemonSettingsWarnOnlyWhereTheyTakeEffect(t *testing.T) {
	for args, want := range map[string]string{
		"--mode enforce --scheme endorsement":                "scheme: endorsement needs a signal",
		"--mode enforce --scheme accountability":             "scheme: accountability needs a signal",
		"--mode enforce --scheme solo":                       "",
		"--mode monitor --scheme endorsement":                "",
		"--mode observe --scheme endorsement":                "",
		"--mode enforce --scheme solo --refuse-with failure": "refuse-with: failure can lose",
		"--mode monitor --refuse-with failure":               "refuse-with: failure can lose",
		"--mode observe --refuse-with failure":               "",
	} {
		warnings := load(t, strings.Fields(args)...).Warnings
		if want == "" {
			require.Empty(t, warnings, args)
			continue
		}
		require.Len(t, warnings, 1, args)
		require.Contains(t, warnings[0], want, args)
	}
}

func FuzzFile(f *testing.F) {
	sample, err := os.ReadFile(electronwallSample)
	require.NoError(f, err)
	f.Add(string(sample))
	f.Add("revenue-window: 1d12h\ntrusted: &a [" + someKey + "]\nchannel-zero-conf: *a\nrpcserver: '[::1]:1'")
	f.Add("pair-limits:\n  default: &a {max-amount: 0.5 btc, burst: 2, mode: queue}\n  1x1x1->*: *a\n  2x2x2: blocked")
	f.Fuzz(func(t *testing.T, text string) {
		l := newLoader(nil)
		if err := l.readYAML(text); err != nil {
			require.NotRegexp(t, `[\x00-\x1f]`, err.Error())
			require.Less(t, len(err.Error()), 1500)
			return
		}
		// Whatever was accepted can be printed and read back.
		fresh := Default().Settings()
		for i, setting := range l.settings {
			if spelt := setting.Value.String(); spelt != "" && utf8.ValidString(spelt) && setting.Section == SectionFirewall {
				require.NoError(t, fresh[i].Value.Set(spelt), setting.Name)
				require.Equal(t, spelt, fresh[i].Value.String())
			}
		}
	})
}
