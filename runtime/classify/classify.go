// Package classify gives an item its key and its lane in a buffer, by expressions in CEL.
package classify

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/google/cel-go/cel"
	"github.com/google/cel-go/ext"
)

// costLimit stops an expression that would hold up its buffer. A comparison costs 1.
const costLimit = 10_000

// Item is what an expression sees as `item`.
type Item struct {
	ID       string
	Lane     string
	Source   string
	Size     int64
	Metadata map[string]any
}

// Rule puts the items for which When holds in a lane. An empty When holds for none.
type Rule struct {
	Lane, When string
}

// Classifier applies compiled expressions. The zero Classifier takes an item's id for its key, and
// has no rules. It is safe for concurrent use.
type Classifier struct {
	key   cel.Program
	lanes []compiledRule
}

type compiledRule struct {
	lane string
	when cel.Program
}

// Compile checks every expression. Its error names each that is wrong, as spec.key or spec.lanes[i].when.
func Compile(key string, rules []Rule) (Classifier, error) {
	var c Classifier
	var faults []error
	if key != "" && key != "item.id" {
		var err error
		if c.key, err = compile(key, cel.StringType, cel.IntType); err != nil {
			faults = append(faults, fmt.Errorf("spec.key: %w", err))
		}
	}
	for i, rule := range rules {
		if rule.When == "" {
			continue
		}
		when, err := compile(rule.When, cel.BoolType)
		if err != nil {
			faults = append(faults, fmt.Errorf("spec.lanes[%d].when: %w", i, err))
		}
		c.lanes = append(c.lanes, compiledRule{rule.Lane, when})
	}
	return c, errors.Join(faults...)
}

// environment is built only for a policy that has expressions, since that takes a while.
var environment = sync.OnceValues(func() (*cel.Env, error) {
	return cel.NewEnv(ext.Strings(), cel.OptionalTypes(), cel.CrossTypeNumericComparisons(true),
		declareItem, cel.Variable("item", cel.ObjectType(itemTypeName)))
})

func compile(expression string, results ...*cel.Type) (cel.Program, error) {
	env, err := environment()
	if err != nil {
		return nil, err
	}
	checked, issues := env.Compile(expression)
	if issues.Err() != nil {
		first := issues.Errors()[0]
		return nil, fmt.Errorf("%q does not compile: column %d: %s", expression, first.Location.Column()+1, first.Message)
	}
	if got := checked.OutputType(); !slices.ContainsFunc(append(results, cel.DynType), got.IsExactType) {
		return nil, fmt.Errorf("%q gives %s, where %s is needed", expression, got, results[0])
	}
	return env.Program(checked, cel.CostLimit(costLimit))
}

func evaluate(program cel.Program, item Item) (any, error) {
	value, _, err := program.Eval(map[string]any{"item": map[string]any{
		"id": item.ID, "lane": item.Lane, "source": item.Source, "size": item.Size, "metadata": item.Metadata,
	}})
	if err != nil {
		return nil, err
	}
	return value.Value(), nil
}

// Key returns an item's key, or why it has none.
func (c Classifier) Key(item Item) (string, error) {
	var value any = item.ID
	if c.key != nil {
		var err error
		if value, err = evaluate(c.key, item); err != nil {
			return "", err
		}
	}
	switch key := value.(type) {
	case int64:
		return strconv.FormatInt(key, 10), nil
	case string:
		if key != "" {
			return key, nil
		}
	}
	return "", fmt.Errorf("a key must be an integer or a string that is not empty, and this is %#v", value)
}

// Lane returns an item's own lane, else that of the first rule that holds, else "". A rule that
// fails, as by asking for metadata that the item lacks, does not hold.
func (c Classifier) Lane(item Item) string {
	if item.Lane != "" {
		return item.Lane
	}
	for _, rule := range c.lanes {
		if value, _ := evaluate(rule.when, item); value == true {
			return rule.lane
		}
	}
	return ""
}
