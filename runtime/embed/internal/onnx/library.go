// Package onnx finds ONNX Runtime's shared library and runs a text encoder in
// it. It is the only package of Sluice that needs cgo.
package onnx

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
)

// libraryVariable names the library's file, and overrides every other place.
const libraryVariable = "SLUICE_ONNXRUNTIME"

// oldestMinor is the oldest release, 1.N, with the C API that the Go binding asks for.
const oldestMinor = 31

// versionedName matches the library as it is installed on Linux and on macOS.
// The version in the name lets the search pass over an old system library
// without loading it.
var versionedName = regexp.MustCompile(`^libonnxruntime(?:\.so)?\.1\.(\d+)\.\d+(?:\.dylib)?$`)

// FindLibrary returns the path of the library, without loading it. It looks at
// SLUICE_ONNXRUNTIME, in the folder beside, on the system and in the cache, and
// as a last resort downloads it.
func FindLibrary(ctx context.Context, beside string, progress func(file string, done, total int64)) (string, error) {
	if path := os.Getenv(libraryVariable); path != "" {
		if info, err := os.Stat(path); err != nil || info.IsDir() {
			return "", fmt.Errorf("%s is %q, which is not a file; set it to ONNX Runtime's shared library, or unset it", libraryVariable, path)
		}
		return filepath.Abs(path) // the loader would search for a bare name
	}
	if path, ok := libraryIn(append([]string{beside}, systemDirs()...)...); ok {
		return path, nil
	}
	dir, err := Download(ctx, progress)
	if err != nil {
		return "", fmt.Errorf("the local model needs ONNX Runtime: %w; or install ONNX Runtime 1.%d or later, and set %s to its shared library",
			err, oldestMinor, libraryVariable)
	}
	path, ok := libraryIn(dir)
	if !ok {
		return "", fmt.Errorf("ONNX Runtime's library is gone from %s; remove that folder to download it again", dir)
	}
	return path, nil
}

// libraryIn returns the first library in dirs that is new enough.
func libraryIn(dirs ...string) (string, bool) {
	for _, dir := range dirs {
		if !filepath.IsAbs(dir) {
			continue // the working directory may hold untrusted documents
		}
		entries, _ := os.ReadDir(dir) // most of these folders do not exist
		for _, entry := range entries {
			if match := versionedName.FindStringSubmatch(entry.Name()); match != nil {
				if minor, err := strconv.Atoi(match[1]); err == nil && minor >= oldestMinor {
					return filepath.Join(dir, entry.Name()), true
				}
			}
		}
	}
	return "", false
}

// systemDirs returns where the system's loader and its package managers keep libraries.
func systemDirs() []string {
	if runtime.GOOS == "darwin" {
		return append(filepath.SplitList(os.Getenv("DYLD_LIBRARY_PATH")), "/opt/homebrew/lib", "/usr/local/lib")
	}
	dirs := append(filepath.SplitList(os.Getenv("LD_LIBRARY_PATH")), "/usr/local/lib", "/usr/local/lib64")
	switch runtime.GOARCH {
	case "amd64":
		dirs = append(dirs, "/usr/lib/x86_64-linux-gnu")
	case "arm64":
		dirs = append(dirs, "/usr/lib/aarch64-linux-gnu")
	}
	return append(dirs, "/usr/lib64", "/usr/lib")
}
