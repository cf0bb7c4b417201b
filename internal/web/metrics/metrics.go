// Package metrics serves lrcd's Prometheus metrics, from whose help texts
// docs/metrics.md is generated.
package metrics

import (
	"bufio"
	"io"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/common/expfmt"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/web/status"
)

// ContentType is the type of what Write writes.
const ContentType = "text/plain; version=0.0.4; charset=utf-8"

const writeBuffer = 32 << 10

// Metrics counts HTLCs, and reads everything else from the daemon when scraped.
type Metrics struct {
	source   status.Source
	surveyor *status.Surveyor
	registry *prometheus.Registry
	totals   *totals

	// mu is held for one HTLC, or to copy one channel's counts.
	mu       sync.Mutex
	channels map[htlc.ChannelID]*channelCounts
}

// New returns metrics that include those of the given collectors.
func New(source status.Source, surveyor *status.Surveyor, others ...prometheus.Collector) *Metrics {
	m := &Metrics{
		source: source, surveyor: surveyor,
		registry: prometheus.NewRegistry(),
		channels: map[htlc.ChannelID]*channelCounts{},
	}
	m.totals = newTotals(m.registry)
	m.registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		collector(m.collectHealth),
	)
	m.registry.MustRegister(others...)
	return m
}

// Decided counts a decision. It allocates nothing.
func (m *Metrics) Decided(f *htlc.Forward, d htlc.Decision, took time.Duration) {
	if d.Outcome != htlc.OutcomeForward && d.Outcome != htlc.OutcomeFail {
		return
	}
	m.totals.decided(d.Verdict, f.Fee(), took)
	m.mu.Lock()
	defer m.mu.Unlock()
	for direction, id := range [directions]htlc.ChannelID{f.In, f.Out} {
		if counts := m.countsOf(id); counts != nil {
			counts[direction].decisions[d.Outcome]++
		}
	}
}

// Resolved counts the end of an HTLC, be it refused. It allocates nothing.
func (m *Metrics) Resolved(f *htlc.Forward) {
	m.totals.resolved(f)
	if !f.Settled {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for direction, id := range [directions]htlc.ChannelID{f.In, f.Out} {
		if counts := m.countsOf(id); counts != nil {
			counts[direction].feesEarned += f.Fee()
		}
	}
}

// countsOf is nil for an id that is not one of our channels: a sender can invent
// those without end.
func (m *Metrics) countsOf(id htlc.ChannelID) *channelCounts {
	counts := m.channels[id]
	if counts == nil {
		if _, open := status.OpenChannel(m.source, id); open {
			counts = new(channelCounts)
			m.channels[id] = counts
		}
	}
	return counts
}

// Write writes every metric in Prometheus's text format.
func (m *Metrics) Write(w io.Writer) error {
	families, err := m.registry.Gather()
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, writeBuffer)
	for _, family := range families {
		if _, err := expfmt.MetricFamilyToText(out, family); err != nil {
			return err
		}
	}
	return m.writeSurvey(out, m.surveyor.Survey())
}

// collector describes nothing in advance, as some series appear only later.
type collector func(emitter)

func (collector) Describe(chan<- *prometheus.Desc)        {}
func (c collector) Collect(into chan<- prometheus.Metric) { c(into) }

type emitter chan<- prometheus.Metric

type label struct{ name, value string }

func (e emitter) emit(kind prometheus.ValueType, name, help string, value float64, labels []label) {
	values := prometheus.Labels{}
	for _, l := range labels {
		values[l.name] = l.value
	}
	e <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, values), kind, value)
}

func (e emitter) gauge(name, help string, value float64, labels ...label) {
	e.emit(prometheus.GaugeValue, name, help, value, labels)
}

func (e emitter) flag(name, help string, set bool, labels ...label) {
	e.gauge(name, help, oneIf(set), labels...)
}

func (e emitter) counter(name, help string, value uint64, labels ...label) {
	e.emit(prometheus.CounterValue, name, help, float64(value), labels)
}

func oneIf(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
