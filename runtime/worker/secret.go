package worker

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sluice-operator/sluice/api/v1alpha1"
)

// secretKeys returns what reads a Secret anew at each call, or nil if there is no reference.
func secretKeys(host Host, ref *v1alpha1.LocalReference) func() (map[string][]byte, error) {
	if ref == nil {
		return nil
	}
	return func() (map[string][]byte, error) { return host.secret(ref.Name) }
}

// secretValue is secretKeys for one value.
func secretValue(host Host, ref *v1alpha1.SecretKeyReference, defaultKey string) func() (string, error) {
	if ref == nil {
		return nil
	}
	key := cmp.Or(ref.Key, defaultKey)
	return func() (string, error) {
		keys, err := host.secret(ref.Name)
		if _, ok := keys[key]; err == nil && !ok {
			err = fmt.Errorf("the Secret %q has no key %q; it has [%s]", ref.Name, key, strings.Join(slices.Sorted(maps.Keys(keys)), ", "))
		}
		return string(keys[key]), err
	}
}
