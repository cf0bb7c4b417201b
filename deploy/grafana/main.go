// Command grafana writes lrcd's dashboards into the folder that it is given.
package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: grafana FOLDER")
		os.Exit(2)
	}
	if err := write(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "grafana:", err)
		os.Exit(1)
	}
}

func write(folder string) error {
	for _, b := range []board{overviewBoard(), channelBoard(), deadlinesBoard(), healthBoard()} {
		model, err := b.builder().Build()
		if err != nil {
			return fmt.Errorf("%s: %w", b.uid, err)
		}
		text, err := json.MarshalIndent(model, "", "  ")
		if err != nil {
			return fmt.Errorf("%s: %w", b.uid, err)
		}
		if err := os.WriteFile(filepath.Join(folder, b.uid+".json"), append(text, '\n'), 0o644); err != nil {
			return err
		}
	}
	return nil
}
