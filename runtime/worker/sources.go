package worker

import (
	"fmt"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/mediator"
	"github.com/sluice-operator/sluice/runtime/source"
)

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
			Push: s.Push != nil, Priority: int(s.Priority),
		}
		if s.BufferRef != nil {
			built[i].Buffer = string(s.BufferRef.Name)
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
	case s.Push != nil:
		return nil, "push", nil
	}
	return nil, "name", fmt.Errorf("source %q is of a kind that this worker does not know; upgrade its image", s.Name)
}
