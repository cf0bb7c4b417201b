package script

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/dop251/goja"
)

// expose shows a Go value to a script as goja would. goja's own wrapper studies
// a struct's type anew in each runtime, which costs more than a whole run.
func expose(vm *goja.Runtime, value any) goja.Value { return exposeValue(vm, reflect.ValueOf(value)) }

func exposeValue(vm *goja.Runtime, value reflect.Value) goja.Value {
	switch value.Kind() {
	case reflect.Struct:
		if value.NumMethod() == 0 {
			return vm.NewDynamicObject(&object{vm: vm, value: value, shape: shapeOf(value.Type())})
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

// shape is the fields of a struct type.
type shape struct {
	names   []string
	indexes map[string]int
}

var shapes sync.Map

func shapeOf(structType reflect.Type) *shape {
	if known, found := shapes.Load(structType); found {
		return known.(*shape)
	}
	s := &shape{indexes: map[string]int{}}
	for i := range structType.NumField() {
		s.names = append(s.names, structType.Field(i).Name)
		s.indexes[s.names[i]] = i
	}
	shapes.Store(structType, s)
	return s
}

// object is a struct whose fields are converted when the script reads them.
type object struct {
	vm    *goja.Runtime
	value reflect.Value
	shape *shape
	// own holds what the script has assigned, and the objects that it has been given.
	own map[string]goja.Value
}

func (o *object) Get(name string) goja.Value {
	if value, found := o.own[name]; found {
		return value
	}
	if index, found := o.shape.indexes[name]; found {
		value := exposeValue(o.vm, o.value.Field(index))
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
	_, isField := o.shape.indexes[name]
	return isField || o.own[name] != nil
}

func (o *object) Delete(string) bool { return false }

func (o *object) Keys() []string {
	keys := slices.Clone(o.shape.names)
	for _, name := range slices.Sorted(maps.Keys(o.own)) {
		if _, isField := o.shape.indexes[name]; !isField {
			keys = append(keys, name)
		}
	}
	return keys
}
