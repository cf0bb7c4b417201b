package doctor

import (
	"fmt"
	"io"
	"strings"

	"github.com/lrcd/lrcd/internal/text"
)

// Status is the outcome of a check.
type Status string

// The statuses.
const (
	OK Status = "ok"
	// Warn means that lrcd will work, but that something deserves a look.
	Warn Status = "warn"
	// Fail means that lrcd cannot do its work.
	Fail Status = "fail"
	// Unknown means that the check could not be made, or not without harm.
	Unknown Status = "unknown"
)

// Check is one finding.
type Check struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	// Fix is empty where there is nothing to do, or where Detail says what.
	Fix string `json:"mend,omitempty"`
}

// Report is every finding, and the least macaroon for the configuration.
type Report struct {
	Checks      []Check  `json:"checks"`
	Permissions []string `json:"permissions"`
	BakeCommand string   `json:"bake_command"`
}

// Failures counts the checks that failed.
func (r Report) Failures() (count int) {
	for _, check := range r.Checks {
		if check.Status == Fail {
			count++
		}
	}
	return count
}

// WriteText prints the report for people.
func (r Report) WriteText(w io.Writer) error {
	const layout = "%-8s %-23s %s\n"
	var out strings.Builder
	for _, check := range r.Checks {
		fmt.Fprintf(&out, layout, check.Status, check.Name, text.Printable(check.Detail))
		if check.Fix != "" {
			fmt.Fprintf(&out, layout, "", "", "-> "+text.Printable(check.Fix))
		}
	}
	fmt.Fprintf(&out, "\nThis bakes a macaroon with only what this configuration needs:\n\n%s\n", r.BakeCommand)
	_, err := io.WriteString(w, out.String())
	return err
}
