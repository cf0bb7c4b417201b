package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/config"
)

func runCheck(args ...string) (stdout, stderr string, err error) {
	var out, errOut bytes.Buffer
	root := newRootCommand()
	root.SetArgs(append([]string{"check"}, args...))
	root.SetOut(&out)
	root.SetErr(&errOut)
	err = root.Execute()
	return out.String(), errOut.String(), err
}

func TestCheck(t *testing.T) {
	const sample = "../../testdata/samples/electronwall-config.yaml"
	stdout, stderr, err := runCheck(sample)
	require.NoError(t, err)
	require.Contains(t, stdout, sample+": valid, in monitor mode with the endorsement scheme\nforwards  denylist of 4\nchannels  allowlist of 1\n")
	require.Empty(t, stderr)

	dir := t.TempDir()
	_, _, err = runCheck(sample, "--api-keys-file", filepath.Join(dir, "absent.yaml"))
	require.ErrorContains(t, err, "api-keys-file")

	script := filepath.Join(dir, "HtlcForward.js")
	require.NoError(t, os.WriteFile(script, []byte("true"), 0o600))
	stdout, stderr, err = runCheck("--config", sample, "--rules-apply", "--rules-dir", dir, "--json")
	require.NoError(t, err)
	require.Contains(t, stdout, `"forwards":{"mode":"denylist","entries":4,"script":"`+script+`"}`)
	require.Contains(t, stderr, "warning: rules-apply: there is no ")

	require.NoError(t, os.WriteFile(script, []byte("true\n&& )"), 0o600))
	stdout, _, err = runCheck(sample, "--rules-apply", "--rules-dir", dir)
	require.ErrorContains(t, err, "HtlcForward.js:2:4: syntax error")
	require.ErrorAs(t, err, new(*config.Error))
	require.Empty(t, stdout)
}
