package manifest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/listtype"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/pruning"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"sigs.k8s.io/yaml"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/config/crd"
)

// admit defaults and validates an object of one of our resources, in the API server's order and
// with its code. As under kubectl's strict validation, an unknown field is an error.
func admit(ctx context.Context, resource string, object map[string]any) error {
	props, structural, err := loadSchema(resource)
	if err != nil {
		return fmt.Errorf("reading the built-in definition of %s: %w", resource, err)
	}
	delete(object, "status")
	var unknown []error
	for _, path := range pruning.PruneWithOptions(object, structural, true, schema.UnknownFieldPathOptions{TrackUnknownFieldPaths: true}) {
		unknown = append(unknown, fmt.Errorf("%s: unknown field; %s", path, knownFields(structural, path)))
	}
	if len(unknown) > 0 {
		return errors.Join(unknown...)
	}
	defaulting.PruneNonNullableNullsWithoutDefaults(object, structural)
	defaulting.Default(object, structural)

	validator, _, err := validation.NewSchemaValidator(props)
	if err != nil {
		return err
	}
	faults := validation.ValidateCustomResource(nil, object, validator)
	faults = append(faults, listtype.ValidateListSetsAndMaps(nil, structural, object)...)
	if len(faults) == 0 { // The rules count on the types being right.
		faults, _ = cel.NewValidator(structural, true, celconfig.PerCallLimit).
			Validate(ctx, nil, structural, object, nil, celconfig.RuntimeCELCostBudget)
	}
	return join(faults)
}

func loadSchema(resource string) (*apiextensions.JSONSchemaProps, *schema.Structural, error) {
	text, err := crd.Files.ReadFile("bases/" + v1alpha1.GroupVersion.Group + "_" + resource + ".yaml")
	if err != nil {
		return nil, nil, err
	}
	var definition apiextensionsv1.CustomResourceDefinition
	if err := yaml.Unmarshal(text, &definition); err != nil {
		return nil, nil, err
	}
	var props apiextensions.JSONSchemaProps
	if err := apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(
		definition.Spec.Versions[0].Schema.OpenAPIV3Schema, &props, nil); err != nil {
		return nil, nil, err
	}
	structural, err := schema.NewStructural(&props)
	return &props, structural, err
}

// knownFields lists what may stand where an unknown field does.
func knownFields(s *schema.Structural, path string) string {
	for step := range strings.SplitSeq(path, ".") {
		name, _, indexed := strings.Cut(step, "[")
		next, ok := s.Properties[name]
		if !ok {
			break
		}
		if s = &next; indexed && s.Items != nil {
			s = s.Items
		}
	}
	if len(s.Properties) == 0 {
		return "no field belongs here"
	}
	return "the fields here are " + strings.Join(slices.Sorted(maps.Keys(s.Properties)), ", ")
}

func join(faults field.ErrorList) error {
	var errs []error
	for _, fault := range faults {
		if fault.Field != "<nil>" || len(faults) == 1 { // Those only sum up the others.
			errs = append(errs, fault)
		}
	}
	return errors.Join(errs...)
}
