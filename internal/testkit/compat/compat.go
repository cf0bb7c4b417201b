// Package compat lets tests check that lrcd still has the names that it has
// released: flags, settings, routes, metrics and JSON keys. The lists in released/
// are written from a release and never edited. Adding names needs no change here.
package compat

import (
	"embed"
	"encoding"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

//go:embed released/*.txt
var released embed.FS

// RequireKept fails unless current has each line of the released list. With the
// variable LRCD_RECORD_RELEASE it writes the list into that folder instead.
func RequireKept(t *testing.T, list string, current []string) {
	t.Helper()
	name := list + ".txt"
	if folder := os.Getenv("LRCD_RECORD_RELEASE"); folder != "" {
		lines := slices.Compact(slices.Sorted(slices.Values(current)))
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(strings.Join(lines, "\n")+"\n"), 0o644))
		return
	}
	text, err := released.ReadFile("released/" + name)
	require.NoError(t, err)
	lost := slices.DeleteFunc(strings.Split(strings.TrimSpace(string(text)), "\n"),
		func(line string) bool { return slices.Contains(current, line) })
	require.Empty(t, lost, "these %s were released, and must keep working", list)
}

// JSONKeys lists each key in the JSON of a T with the kind of its value, such as
// "status.node.alias string" for the root "status".
func JSONKeys[T any](root string) []string { return jsonKeys(root, reflect.TypeFor[T]()) }

func jsonKeys(path string, shape reflect.Type) []string {
	switch pointer := reflect.PointerTo(shape); {
	case pointer.Implements(reflect.TypeFor[encoding.TextMarshaler]()), shape.Kind() == reflect.String:
		return []string{path + " string"}
	case pointer.Implements(reflect.TypeFor[json.Marshaler]()):
		return []string{path + " custom"}
	}
	switch shape.Kind() {
	case reflect.Pointer:
		return jsonKeys(path, shape.Elem())
	case reflect.Slice, reflect.Array:
		return jsonKeys(path+"[]", shape.Elem())
	case reflect.Map:
		return jsonKeys(path+".*", shape.Elem())
	case reflect.Struct:
		return fieldKeys(path, shape, nil)
	case reflect.Bool:
		return []string{path + " bool"}
	}
	return []string{path + " number"}
}

// fieldKeys leaves out the names in hidden, which an outer struct has taken.
func fieldKeys(path string, shape reflect.Type, hidden []string) (keys []string) {
	var embedded []reflect.Type
	for field := range shape.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "" && field.Anonymous && field.Type.Kind() == reflect.Struct {
			embedded = append(embedded, field.Type)
			continue
		}
		if name == "" {
			name = field.Name
		}
		if name == "-" || !field.IsExported() || slices.Contains(hidden, name) {
			continue
		}
		hidden = append(slices.Clip(hidden), name)
		if options == "string" {
			field.Type = reflect.TypeFor[string]()
		}
		keys = append(keys, jsonKeys(path+"."+name, field.Type)...)
	}
	for _, inner := range embedded {
		keys = append(keys, fieldKeys(path, inner, hidden)...)
	}
	return keys
}
