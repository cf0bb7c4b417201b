package script

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/dop251/goja"
)

// expose shows a Go value to a script as goja would. goja's own wrapper studies
// a struct's type anew in each runtime, which costs more than a whole run.
func expose(vm *goja.Runtime, value reflect.Value) goja.Value {
	switch value.Kind() {
	case reflect.Struct:
		if value.NumMethod() == 0 {
			return vm.NewDynamicObject(&object{vm: vm, value: value})
		}
	case reflect.Uint32, reflect.Uint64:
		return vm.ToValue(value.Uint())
	case reflect.Float64:
		return vm.ToValue(value.Float())
	}
	switch shared := value.Interface().(type) {
	case []byte:
		return vm.ToValue(append([]byte{}, shared...))
	case map[uint64][]byte:
		records := make(map[uint64][]byte, len(shared))
		for key, record := range shared {
			records[key] = append([]byte{}, record...)
		}
		return vm.ToValue(records)
	default:
		return vm.ToValue(shared)
	}
}

// object is a struct whose fields are converted when the script reads them.
type object struct {
	vm    *goja.Runtime
	value reflect.Value
	// own holds what the script has assigned, and the objects that it has been given.
	own map[string]goja.Value
}

func (o *object) Get(name string) goja.Value {
	if value, found := o.own[name]; found {
		return value
	}
	if field := o.value.FieldByName(name); field.IsValid() {
		value := expose(o.vm, field)
		if _, isObject := value.(*goja.Object); isObject {
			o.Set(name, value)
		}
		return value
	}
	// lnd's messages have a getter for each field, and scripts may call them.
	if field, isGetter := strings.CutPrefix(name, "Get"); isGetter && o.Has(field) {
		return o.vm.ToValue(func(goja.FunctionCall) goja.Value { return o.Get(field) })
	}
	return nil
}

func (o *object) Set(name string, value goja.Value) bool {
	if o.own == nil {
		o.own = map[string]goja.Value{}
	}
	o.own[name] = value
	return true
}

func (o *object) Has(name string) bool {
	return o.value.FieldByName(name).IsValid() || o.own[name] != nil
}

func (o *object) Delete(string) bool { return false }

func (o *object) Keys() []string {
	var keys []string
	for field := range o.value.Type().Fields() {
		keys = append(keys, field.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(o.own)) {
		if !slices.Contains(keys, name) {
			keys = append(keys, name)
		}
	}
	return keys
}
