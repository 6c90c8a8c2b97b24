//go:build !linux && !darwin

package source

import (
	"io/fs"
	"time"
)

// lastChange has no time here that programs cannot set, so every file is read and compared.
func lastChange(fs.FileInfo) (changed time.Time, inode uint64, ok bool) {
	return time.Time{}, 0, false
}
