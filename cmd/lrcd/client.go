package main

import (
	"errors"
	"net/http"
	"os"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/web/client"
)

const clientHelp = `

Given the daemon's own --config, it finds the address, the certificate and a key
there. Otherwise give --url, and a key in ` + client.KeyVariable + ` or --key-file,
or --user with a password in ` + client.PasswordVariable + `.`

// clientFlags are the flags of the commands that ask a running daemon.
type clientFlags struct {
	options client.Options
	asJSON  bool
}

func addClientFlags(cmd *cobra.Command) *clientFlags {
	f, flags := new(clientFlags), cmd.Flags()
	config.AddFlags(flags, config.SectionWeb)
	for _, serverOnly := range []string{"allowed-hosts", "allow-unauthenticated"} {
		flags.Lookup(serverOnly).Hidden = true
	}
	flags.StringVar(&f.options.URL, "url", "", "address of a running lrcd, in place of --listen")
	flags.StringVar(&f.options.KeyFile, "key-file", "", "file that holds a bearer key")
	flags.StringVar(&f.options.User, "user", "", "name for basic auth")
	flags.StringVar(&f.options.CAFile, "cacert", "", "certificate or authority to trust")
	flags.StringVar(&f.options.CertFile, "cert", "", "client certificate")
	flags.StringVar(&f.options.CertKeyFile, "cert-key", "", "private key of the client certificate")
	flags.BoolVar(&f.asJSON, "json", false, "print JSON")
	return f
}

func (f *clientFlags) client(cmd *cobra.Command) (*client.Client, error) {
	settings, err := config.Load(cmd.Flags(), os.Environ())
	if err != nil {
		return nil, err
	}
	f.options.Daemon = settings.Web
	f.options.Key, f.options.Password = os.Getenv(client.KeyVariable), os.Getenv(client.PasswordVariable)
	daemon, err := client.New(f.options)
	if err != nil {
		return nil, misuse(err)
	}
	return daemon, nil
}

// markBadQuestion makes it misuse when the daemon finds fault with what was asked.
func markBadQuestion(err error) error {
	refusal, ok := errors.AsType[*client.Refusal](err)
	if ok && (refusal.Code == http.StatusBadRequest || refusal.Code == http.StatusNotFound) {
		return misuse(err)
	}
	return err
}
