package worker

import (
	"fmt"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/source"
)

// Check finds the faults of a spec that its schema cannot, without reading or changing anything.
func Check(spec v1alpha1.IngestionJobSpec, host Host) error {
	_, err := sources(spec, host)
	return err
}

func sources(spec v1alpha1.IngestionJobSpec, host Host) ([]mediator.Source, error) {
	built := make([]mediator.Source, len(spec.Sources))
	for i, s := range spec.Sources {
		field := fmt.Sprintf("spec.sources[%d]", i)
		filter, err := source.NewFilter(s.Include, s.Exclude)
		if err != nil {
			return nil, fmt.Errorf("%s.%w", field, err)
		}
		src, kind, err := openSource(s, filter, host)
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", field, kind, err)
		}
		built[i] = mediator.Source{
			Source: src, Name: s.Name, Field: field + "." + kind,
			MaxDocumentSize: s.MaxDocumentSize.Value(), Prune: *s.Prune, AllowEmpty: s.AllowEmpty,
		}
	}
	return built, nil
}

// openSource returns a source, and the field that locates it.
func openSource(s v1alpha1.Source, filter source.Filter, host Host) (src source.Source, field string, err error) {
	switch {
	case s.Files != nil:
		return host.files(*s.Files, filter), "files.path", nil
	case s.ConfigMap != nil:
		src, err = host.configMap(s.ConfigMap.Name, filter)
		return src, "configMap.name", err
	}
	return nil, "name", fmt.Errorf("source %q is of a kind that this worker does not know; upgrade its image", s.Name)
}
