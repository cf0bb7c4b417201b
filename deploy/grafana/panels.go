package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

// unit is Grafana's name for a way to print numbers.
type unit string

const (
	count    unit = "short"
	sats     unit = "si:sat"
	share    unit = "percentunit"
	seconds  unit = "s"
	bytesIEC unit = "bytes"
)

// line is one query of a chart.
type line struct{ legend, expr string }

// column is one query of a table.
type column struct {
	title string
	unit  unit
	expr  string
}

func refID(index int) string { return string(rune('A' + index)) }

func query(index int, expr string) *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().RefId(refID(index)).Datasource(datasource()).Expr(expr)
}

func chart(title, about string, u unit, lines ...line) *timeseries.PanelBuilder {
	p := timeseries.NewPanelBuilder().Title(title).Description(about).Unit(string(u)).Span(12).Height(8).
		AxisSoftMin(0).LineWidth(2).FillOpacity(10).ShowPoints(common.VisibilityModeNever).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic)).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).
			DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending))
	for i, l := range lines {
		p.WithTarget(query(i, l.expr).Range().LegendFormat(l.legend))
	}
	return p
}

// tile shows the present value of one line.
func tile(title, about string, l line) *stat.PanelBuilder {
	return stat.NewPanelBuilder().Title(title).Description(about).Span(4).Height(4).
		GraphMode(common.BigValueGraphModeNone).ColorMode(common.BigValueColorModeNone).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"})).
		WithTarget(query(0, l.expr).Instant().LegendFormat(l.legend))
}

func number(title, about string, u unit, expr string) *stat.PanelBuilder {
	return tile(title, about, line{title, expr}).Unit(string(u))
}

// words shows labels, not a value.
func words(title, about, legend, expr string) *stat.PanelBuilder {
	return tile(title, about, line{legend, expr}).TextMode(common.BigValueTextModeName)
}

// alarm is green at 0 and red from 1.
func alarm(title, about, expr string) *stat.PanelBuilder {
	return number(title, about, count, expr).Decimals(0).
		ColorMode(common.BigValueColorModeBackground).Thresholds(colorsAroundOne("green", "red"))
}

// yesNo is a red No at 0 and a green Yes at 1.
func yesNo(title, about, expr string) *stat.PanelBuilder {
	return alarm(title, about, expr).Thresholds(colorsAroundOne("red", "green")).
		Mappings([]dashboard.ValueMapping{{ValueMap: &dashboard.ValueMap{
			Type:    dashboard.MappingTypeValueToText,
			Options: map[string]dashboard.ValueMappingResult{"0": {Text: new("No")}, "1": {Text: new("Yes")}},
		}}})
}

func colorsAroundOne(below, from string) *dashboard.ThresholdsConfigBuilder {
	return dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).
		Steps([]dashboard.Threshold{{Color: below}, {Value: new(1.0), Color: from}})
}

// organizeOptions configures Grafana's transformation "organize".
type organizeOptions struct {
	Exclude map[string]bool   `json:"excludeByName"`
	Rename  map[string]string `json:"renameByName"`
}

// channelTable is sorted by its first column, and links each row to the channel's dashboard.
func channelTable(title, about string, columns ...column) *table.PanelBuilder {
	const channelURL = "/d/" + channelUID +
		"?${datasource:queryparam}&${node:queryparam}&var-channel=${__value.raw}&${__url_time_range}"
	for i := range columns {
		columns[i].expr = named(columns[i].expr)
	}
	return labelTable(title, about, map[string]string{"scid": "Channel", "alias": "Peer"}, true, columns...).
		OverrideByName("Channel", []dashboard.DynamicConfigValue{{
			Id: "links", Value: []map[string]string{{"title": "Open this channel", "url": channelURL}},
		}})
}

// labelTable has a row for each set of labels, under the given names, and is sorted by
// its first column.
func labelTable(title, about string, names map[string]string, descending bool, columns ...column) *table.PanelBuilder {
	p := table.NewPanelBuilder().Title(title).Description(about).Span(24).Height(10)
	for i, c := range columns {
		names["Value #"+refID(i)] = c.title
		p.WithTarget(query(i, c.expr).Instant().Format(prometheus.PromQueryFormatTable)).
			OverrideByName(c.title, []dashboard.DynamicConfigValue{{Id: "unit", Value: c.unit}})
	}
	return p.
		WithTransformation(dashboard.DataTransformerConfig{Id: "merge", Options: struct{}{}}).
		WithTransformation(dashboard.DataTransformerConfig{
			Id: "organize", Options: organizeOptions{Exclude: map[string]bool{"Time": true}, Rename: names},
		}).
		SortBy([]cog.Builder[common.TableSortByFieldState]{
			common.NewTableSortByFieldStateBuilder().DisplayName(columns[0].title).Desc(descending),
		})
}
