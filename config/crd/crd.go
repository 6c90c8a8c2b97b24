// Package crd carries the generated CustomResourceDefinitions, so that `sluice run` can default and
// validate a manifest by the very rules that the API server applies.
package crd

import "embed"

// Files holds one definition in each file of its folder "bases".
//
//go:embed bases/*.yaml
var Files embed.FS
