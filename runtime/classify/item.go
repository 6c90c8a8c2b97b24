package classify

import (
	"github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/types"
)

const itemTypeName = "sluice.Item"

// itemFields lets the compiler find a misspelt field. At run time an item is a map.
var itemFields = map[string]*types.Type{
	"id": cel.StringType, "lane": cel.StringType, "source": cel.StringType, "size": cel.IntType,
	"metadata": cel.MapType(cel.StringType, cel.DynType),
}

// itemProvider adds the type of an item to those that CEL knows.
type itemProvider struct{ types.Provider }

func declareItem(env *cel.Env) (*cel.Env, error) {
	return cel.CustomTypeProvider(itemProvider{env.CELTypeProvider()})(env)
}

func (p itemProvider) FindStructType(name string) (*types.Type, bool) {
	if name == itemTypeName {
		return types.NewTypeTypeWithParam(cel.ObjectType(name)), true
	}
	return p.Provider.FindStructType(name)
}

func (p itemProvider) FindStructFieldType(name, field string) (*types.FieldType, bool) {
	if name == itemTypeName {
		return &types.FieldType{Type: itemFields[field]}, itemFields[field] != nil
	}
	return p.Provider.FindStructFieldType(name, field)
}
