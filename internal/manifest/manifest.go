// Package manifest reads Kubernetes manifests as an API server would, for running them without one.
package manifest

import (
	"bufio"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation/field"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
	strictjson "sigs.k8s.io/json"
	"sigs.k8s.io/yaml"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/runtime/extract"
)

// maxFileSize is far above any manifest, and far below what would exhaust memory once parsed.
const maxFileSize = 32 << 20

// Set is the objects of some manifests. Kinds that mean nothing outside a cluster are left out.
type Set struct {
	Jobs       []Job
	Buffers    []Buffer
	ConfigMaps []*corev1.ConfigMap
	Secrets    []*corev1.Secret
}

// Buffer is an IngressBuffer, with its defaults, and the file that it came from.
type Buffer struct {
	*v1alpha1.IngressBuffer
	File string
}

// Job is an IngestionJob, with its defaults, and the file that it came from.
type Job struct {
	*v1alpha1.IngestionJob
	File string
}

// Read reads manifests in YAML or JSON. A folder stands for the manifests directly in it, and "-"
// for stdin.
func Read(ctx context.Context, paths []string, stdin io.Reader) (*Set, error) {
	set := &Set{}
	for _, path := range paths {
		files, err := expand(path)
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			data, err := readFile(file, stdin)
			if err != nil {
				return nil, err
			}
			if err := set.Add(ctx, file, data); err != nil {
				return nil, err
			}
		}
	}
	return set, nil
}

func expand(path string) ([]string, error) {
	if info, err := os.Stat(path); path == "-" || err != nil || !info.IsDir() {
		return []string{path}, nil //nolint:nilerr // Reading it will say what is wrong.
	}
	entries, err := os.ReadDir(path)
	var files []string
	for _, entry := range entries {
		if slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(entry.Name()))) {
			files = append(files, filepath.Join(path, entry.Name()))
		}
	}
	return files, err
}

func readFile(path string, in io.Reader) ([]byte, error) {
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		in = file
	}
	data, err := io.ReadAll(io.LimitReader(in, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s: a manifest may have at most %d MiB", path, maxFileSize>>20)
	}
	return data, err
}

// Add reads the content of one file. Each line of an error begins with the file's name.
func (s *Set) Add(ctx context.Context, file string, data []byte) error {
	text, err := extract.Decode(data)
	if err != nil {
		return prefixed(file, err)
	}
	documents := utilyaml.NewYAMLReader(bufio.NewReader(strings.NewReader(text)))
	for offset := 0; ; {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return prefixed(file, err)
		}
		// Blank lines stand in for the documents before, so that errors give the file's lines.
		offset += max(0, strings.Index(text[offset:], strings.TrimSuffix(string(document), "\n")))
		object, err := parse(document)
		if err != nil {
			_, err = parse(append([]byte(strings.Repeat("\n", strings.Count(text[:offset], "\n"))), document...))
		} else if object != nil {
			err = s.addObject(ctx, file, object)
		}
		if err != nil {
			return prefixed(file, err)
		}
	}
}

func parse(document []byte) (object map[string]any, err error) {
	// Not all of JSON is YAML: its escapes differ.
	if !json.Valid(document) {
		if document, err = yaml.YAMLToJSONStrict(document); err != nil {
			return nil, err
		}
	}
	repeated, err := strictjson.UnmarshalStrict(document, &object)
	if err != nil {
		return nil, errors.New("this is no Kubernetes object: it needs apiVersion, kind, metadata and spec")
	}
	return object, errors.Join(repeated...)
}

func (s *Set) addObject(ctx context.Context, file string, object map[string]any) error {
	u := unstructured.Unstructured{Object: object}
	kind, version := u.GetKind(), u.GetAPIVersion()
	ours := v1alpha1.GroupVersion.String()
	var err error
	switch {
	case kind == "" && strings.HasPrefix(filepath.Base(file), "kustomization."):
	case kind == "" || version == "":
		return errors.New("apiVersion and kind are required")
	case kind == "List" && u.IsList():
		return u.EachListItem(func(item runtime.Object) error {
			return s.addObject(ctx, file, item.(*unstructured.Unstructured).Object)
		})
	case version == ours && kind == "IngestionJob":
		job := Job{&v1alpha1.IngestionJob{}, file}
		if err = admit(ctx, "ingestionjobs", object); err == nil {
			s.Jobs, err = add(s.Jobs, job, object, job.IngestionJob)
		}
	case version == ours && kind == "IngressBuffer":
		buffer := Buffer{&v1alpha1.IngressBuffer{}, file}
		if err = admit(ctx, "ingressbuffers", object); err == nil {
			s.Buffers, err = add(s.Buffers, buffer, object, buffer.IngressBuffer)
		}
	case version == "v1" && kind == "ConfigMap":
		configMap := &corev1.ConfigMap{}
		s.ConfigMaps, err = add(s.ConfigMaps, configMap, object, configMap)
	case version == "v1" && kind == "Secret":
		secret := &corev1.Secret{}
		s.Secrets, err = add(s.Secrets, secret, object, secret)
		if _, ok := errors.AsType[base64.CorruptInputError](err); ok {
			err = errors.New("data: a value is not base64; put plain text under stringData")
		}
	case version == ours:
		return fmt.Errorf("kind: %q is unknown in %s, which has IngestionJob and IngressBuffer", kind, ours)
	case kind == "IngestionJob" || kind == "IngressBuffer" || strings.HasPrefix(version, v1alpha1.GroupVersion.Group):
		return fmt.Errorf("apiVersion: %q is unknown; use %s", version, ours)
	}
	return prefixed(fmt.Sprintf("%s %q", kind, u.GetName()), err)
}

// add decodes an object into typed, which is entry or a part of it, and appends entry to list.
func add[T metav1.Object](list []T, entry T, object map[string]any, typed any) ([]T, error) {
	encoded, err := json.Marshal(object)
	if err != nil {
		return list, err
	}
	unknown, err := strictjson.UnmarshalStrict(encoded, typed)
	if err := errors.Join(append(unknown, err)...); err != nil {
		return list, err
	}
	named := metav1.ObjectMeta{
		Name: entry.GetName(), Namespace: cmp.Or(entry.GetNamespace(), metav1.NamespaceDefault),
		Labels: entry.GetLabels(), Annotations: entry.GetAnnotations(),
	}
	if err := join(apivalidation.ValidateObjectMeta(&named, true, apivalidation.NameIsDNSSubdomain, field.NewPath("metadata"))); err != nil {
		return list, err
	}
	if slices.ContainsFunc(list, func(other T) bool {
		return other.GetName() == entry.GetName() && other.GetNamespace() == entry.GetNamespace()
	}) {
		return list, errors.New("it is given twice; remove one")
	}
	return append(list, entry), nil
}

// Find returns the object that a job refers to by name. An object without a namespace is in every
// one, as it would be applied to whichever the job is.
func Find[T metav1.Object](objects []T, job metav1.Object, name string) (found T, ok bool) {
	for _, object := range objects {
		namespace := object.GetNamespace()
		if object.GetName() == name && (namespace == job.GetNamespace() || namespace == "" || job.GetNamespace() == "") {
			return object, true
		}
	}
	return found, false
}

func prefixed(prefix string, err error) error {
	if err == nil {
		return nil
	}
	return errors.New(prefix + ": " + strings.ReplaceAll(err.Error(), "\n", "\n"+prefix+": "))
}
